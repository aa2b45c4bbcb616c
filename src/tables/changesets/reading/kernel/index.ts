// Reads changesets from XML into columns. AssemblyScript, compiled to WebAssembly with SIMD.
//
// The scanner never guesses. It accepts a record only if the record is complete, has an ordinary shape, and would get
// exactly the same values from sax and the schema. It "declines" any other record, which sax then reads. A record is
// written after the ends of the columns and counts only when `rows` is incremented, so a declined one leaves no trace.
import {
  clearRow,
  ENTRY_BYTES,
  OFFSETS,
  readAttributes,
  readString,
  readValue,
  VALUES,
} from "../../../../formats/xml/kernel/attributes";
import { DECLINED, SPAN_BYTES, TABLE_BYTES, TABLES } from "../../../../formats/xml/kernel/memory";
import {
  afterEndTag,
  afterSelfClose,
  ascii,
  END_TAG,
  GREATER_THAN,
  LESS_THAN,
  QUOTE,
  skipSpace,
  startsWith,
} from "../../../../formats/xml/kernel/text";

export { clearTable, defineAttribute } from "../../../../formats/xml/kernel/attributes";
export { NAME, SPAN_BYTES, TEXT } from "../../../../formats/xml/kernel/memory";
export { countLines } from "../../../../formats/xml/kernel/text";

// The tables of attributes.
export const CHANGESET: u32 = TABLES;
export const TAG: u32 = CHANGESET + TABLE_BYTES;
export const COMMENT: u32 = TAG + TABLE_BYTES;
/** Its one entry stands for the content of a comment's `text` element. */
export const COMMENT_TEXT: u32 = COMMENT + TABLE_BYTES;
/** Nodes, ways, relations and their children, which are checked and skipped. */
export const MAP_ELEMENT: u32 = COMMENT_TEXT + TABLE_BYTES;

export let rows: u32 = 0;
/** Which of node (1), way (2) and relation (4) have been skipped. */
export let mapElements: u32 = 0;
// For each row, where its tags and its comments start in their columns.
let tagOffsets: u32 = 0;
let commentOffsets: u32 = 0;

/** Keys are compared pairwise, so a record with more tags than this is left to a hash table. */
const MAX_TAGS: u32 = 256;
// The host defines `k` first, then `v`, and neither can be null.
const TAG_KEY: u32 = TAG + ENTRY_BYTES;
const TAG_VALUE: u32 = TAG_KEY + ENTRY_BYTES;

memory.grow(1);

// A literal of more than eight characters is two words, which overlap.
const CHANGESET_START = ascii("<changes");
const CHANGESET_START_REST = ascii("hangeset");
const CHANGESET_END = ascii("</change");
const CHANGESET_END_REST = ascii("ngeset>");
const DISCUSSION_START = ascii("<discuss");
const DISCUSSION_START_REST = ascii("cussion>");
const DISCUSSION_END = ascii("</discus");
const COMMENT_START = ascii("<comment");
const COMMENT_END = ascii("</commen");
const COMMENT_END_REST = ascii("omment>");
const TEXT_START = ascii("<text>");
const TEXT_END = ascii("</text>");
const TAG_START = ascii("<tag");
const USUAL_TAG_START = ascii('<tag k="');
const USUAL_TAG_MIDDLE = ascii('" v="');
const USUAL_TAG_END = ascii('"/>');
const NODE = ascii("node");
const WAY = ascii("way");
const RELATION = ascii("relation");
const ND_START = ascii("<nd");
const MEMBER_START = ascii("<member");

export function defineLists(tags: u32, comments: u32): void {
  tagOffsets = tags;
  commentOffsets = comments;
}

/** Reads whole elements from `at` that start before `stop` and end by `end`. Returns the position after them. */
export function scan(at: u32, stop: u32, end: u32): u32 {
  end = min(end, at + SPAN_BYTES);
  const displaced = load<u8>(end);
  store<u8>(end, 0);
  while (true) {
    const start = skipSpace(at);
    if (start >= stop) break;
    const isChangeset = startsWith(start, CHANGESET_START, 8) && startsWith(start + 2, CHANGESET_START_REST, 8);
    const next = isChangeset ? readChangeset(start + 10) : skipMapElement(start);
    if (next === DECLINED) break;
    at = next;
  }
  store<u8>(end, displaced);
  return at;
}

function readChangeset(at: u32): u32 {
  const tagsEnd = tagOffsets + rows * 4 + 4;
  const commentsEnd = commentOffsets + rows * 4 + 4;
  store<u32>(tagsEnd, load<u32>(tagsEnd - 4));
  store<u32>(commentsEnd, load<u32>(commentsEnd - 4));

  at = readAttributes(CHANGESET, rows, at);
  if (at === DECLINED) return DECLINED;
  if (<u32>load<u8>(at) === GREATER_THAN) {
    at = readTags(skipSpace(at + 1), tagsEnd);
    if (at !== DECLINED && startsWith(at, DISCUSSION_START, 8)) at = readDiscussion(at, commentsEnd);
    if (at === DECLINED || !startsWith(at, CHANGESET_END, 8) || !startsWith(at + 5, CHANGESET_END_REST, 7))
      return DECLINED;
    at += 12;
  } else {
    at = afterSelfClose(at);
  }
  if (at !== DECLINED) rows++;
  return at;
}

function readTags(at: u32, tagsEnd: u32): u32 {
  const keys = load<u32>(TAG_KEY, VALUES);
  const keyOffsets = load<u32>(TAG_KEY, OFFSETS);
  const first = load<u32>(tagsEnd);
  let tag = first;
  // One bit for each key so far, chosen by its length and first byte. If a key's bit is not set, the key is new.
  let kinds: u64 = 0;
  for (; startsWith(at, TAG_START, 4); tag++) {
    const end = inline.always(readUsualTag(at, tag));
    at = end !== DECLINED ? end : afterSelfClose(readAttributes(TAG, tag, at + 4));
    if (at === DECLINED || tag - first === MAX_TAGS) return DECLINED;
    const start = load<u32>(keyOffsets + tag * 4);
    const length = load<u32>(keyOffsets + tag * 4, 4) - start;
    const kind = (<u64>1) << (length === 0 ? 0 : length * 5 + load<u8>(keys + start));
    if (kinds & kind && isRepeated(keys, keyOffsets, first, tag)) return DECLINED;
    kinds |= kind;
    at = inline.always(skipSpace(at));
  }
  store<u32>(tagsEnd, tag);
  return at;
}

/** Most of a dump is tags, all spelled `<tag k="…" v="…"/>`. These need no table of attributes. */
function readUsualTag(at: u32, tag: u32): u32 {
  if (!startsWith(at, USUAL_TAG_START, 8)) return DECLINED;
  at = inline.always(readString(TAG_KEY, tag, at + 8, QUOTE));
  if (at === DECLINED || !startsWith(at, USUAL_TAG_MIDDLE, 5)) return DECLINED;
  at = inline.always(readString(TAG_VALUE, tag, at + 5, QUOTE));
  return at !== DECLINED && startsWith(at, USUAL_TAG_END, 3) ? at + 3 : DECLINED;
}

function isRepeated(keys: u32, keyOffsets: u32, first: u32, last: u32): bool {
  const start = load<u32>(keyOffsets + last * 4);
  const length = load<u32>(keyOffsets + last * 4, 4) - start;
  for (let offset = keyOffsets + first * 4; offset < keyOffsets + last * 4; offset += 4) {
    const other = load<u32>(offset);
    if (load<u32>(offset, 4) - other === length && memory.compare(keys + other, keys + start, length) === 0)
      return true;
  }
  return false;
}

function readDiscussion(at: u32, commentsEnd: u32): u32 {
  if (!startsWith(at + 4, DISCUSSION_START_REST, 8)) return DECLINED;
  let comment = load<u32>(commentsEnd);
  for (at = skipSpace(at + 12); startsWith(at, COMMENT_START, 8); at = skipSpace(at)) {
    at = readComment(comment++, at + 8);
    if (at === DECLINED) return DECLINED;
  }
  store<u32>(commentsEnd, comment);
  return startsWith(at, DISCUSSION_END, 8) && startsWith(at + 5, DISCUSSION_START_REST, 8)
    ? skipSpace(at + 13)
    : DECLINED;
}

function readComment(comment: u32, at: u32): u32 {
  at = readAttributes(COMMENT, comment, at);
  if (at === DECLINED || <u32>load<u8>(at) !== GREATER_THAN) return DECLINED;
  at = skipSpace(at + 1);
  if (!startsWith(at, TEXT_START, 6)) return DECLINED;
  clearRow(COMMENT_TEXT, comment);
  at = readValue(COMMENT_TEXT + ENTRY_BYTES, comment, at + 6, LESS_THAN);
  if (at === DECLINED || !startsWith(at, TEXT_END, 7)) return DECLINED;
  at = skipSpace(at + 7);
  return startsWith(at, COMMENT_END, 8) && startsWith(at + 3, COMMENT_END_REST, 7) ? at + 10 : DECLINED;
}

/** Skips a node, way or relation. A planet file has a thousand of these for every changeset, so this must be fast. */
function skipMapElement(at: u32): u32 {
  if (<u32>load<u8>(at++) !== LESS_THAN) return DECLINED;
  if (startsWith(at, NODE, 4)) return skipElement(at, NODE, 4, 1);
  if (startsWith(at, WAY, 3)) return skipElement(at, WAY, 3, 2);
  return startsWith(at, RELATION, 8) ? skipElement(at, RELATION, 8, 4) : DECLINED;
}

function skipElement(at: u32, name: u64, length: u32, bit: u32): u32 {
  at = readAttributes(MAP_ELEMENT, 0, at + length);
  if (at !== DECLINED && <u32>load<u8>(at) === GREATER_THAN) {
    for (at = skipSpace(at + 1); !startsWith(at, END_TAG, 2); at = skipSpace(at)) {
      const child: u32 = startsWith(at, TAG_START, 4)
        ? 4
        : startsWith(at, ND_START, 3)
          ? 3
          : startsWith(at, MEMBER_START, 7)
            ? 7
            : 0;
      at = child === 0 ? DECLINED : afterSelfClose(readAttributes(MAP_ELEMENT, 0, at + child));
      if (at === DECLINED) return DECLINED;
    }
    at = afterEndTag(at, name, length);
  } else {
    at = afterSelfClose(at);
  }
  if (at !== DECLINED) mapElements |= bit;
  return at;
}
