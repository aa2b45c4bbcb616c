// Finds where a piece of markup ends. These functions only find boundaries, and sax validates the content. Each takes
// the text so far and the offset of a `<`, and returns the offset after the markup.

export const INCOMPLETE = -1;

export const LESS_THAN = 0x3c;
const GREATER_THAN = 0x3e;
const SLASH = 0x2f;
const EXCLAMATION = 0x21;
const QUESTION = 0x3f;
const DOUBLE_QUOTE = 0x22;
const SINGLE_QUOTE = 0x27;

export type MarkupKind = "start" | "end" | "comment" | "cdata" | "instruction" | "doctype";

export function isSpace(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x09 || byte === 0x0d;
}

export function endsName(byte: number): boolean {
  return isSpace(byte) || byte === GREATER_THAN || byte === SLASH;
}

/** Returns undefined if the text ends before the kind is clear. */
export function markupKind(text: Buffer, at: number): MarkupKind | undefined {
  const second: number | undefined = text[at + 1];
  if (second === SLASH) return "end";
  if (second === QUESTION) return "instruction";
  if (second !== EXCLAMATION) return second === undefined ? undefined : "start";
  if (at + 2 >= text.length) return undefined;
  return text[at + 2] === 0x2d ? "comment" : text[at + 2] === 0x5b ? "cdata" : "doctype";
}

export function markupEnd(text: Buffer, at: number, kind: MarkupKind): number {
  if (kind === "comment") return after(text, "-->", at + 4);
  if (kind === "cdata") return after(text, "]]>", at + 3);
  if (kind === "instruction") return after(text, "?>", at + 2);
  return kind === "doctype" ? doctypeEnd(text, at) : tagEnd(text, at);
}

export function tagName(text: Buffer, at: number, end: number): string {
  const start = text[at + 1] === SLASH ? at + 2 : at + 1;
  let stop = start;
  while (stop < end && !endsName(text[stop])) stop++;
  return text.toString("utf8", start, stop);
}

export function isSelfClosing(text: Buffer, end: number): boolean {
  return text[end - 2] === SLASH && text[end - 1] === GREATER_THAN;
}

/** Only tags of the element's own name count, so that an error inside it stays inside it. */
export function elementEnd(text: Buffer, start: number, name: Buffer): number {
  let depth = 0;
  for (let at = start; at >= 0; at = nextMarkup(text, at)) {
    const kind = markupKind(text, at);
    if (kind === undefined) return INCOMPLETE;
    const isTag = kind === "start" || kind === "end";
    if (kind === "doctype" || (isTag && !hasName(text, kind === "end" ? at + 2 : at + 1, name))) {
      at++;
      continue;
    }
    at = markupEnd(text, at, kind);
    if (at === INCOMPLETE) return INCOMPLETE;
    if (kind === "end") depth--;
    else if (kind === "start" && !isSelfClosing(text, at)) depth++;
    if (depth === 0) return at;
  }
  return INCOMPLETE;
}

/** Whether the elements from `start` on are nested more than `limit` deep. They need not be complete. */
export function isDeeperThan(text: Buffer, start: number, limit: number): boolean {
  let depth = 0;
  for (let at = start; at >= 0 && depth <= limit; at = nextMarkup(text, at)) {
    const kind = markupKind(text, at);
    at = kind ? markupEnd(text, at, kind) : INCOMPLETE;
    if (at === INCOMPLETE) return false;
    if (kind === "end") depth--;
    else if (kind === "start" && !isSelfClosing(text, at)) depth++;
  }
  return depth > limit;
}

/** The next tag is usually close, and then a loop is quicker than a call to `indexOf`. */
function nextMarkup(text: Buffer, from: number): number {
  const nearEnd = Math.min(from + 256, text.length);
  for (let at = from; at < nearEnd; at++) if (text[at] === LESS_THAN) return at;
  return text.indexOf(LESS_THAN, nearEnd);
}

export function hasName(text: Buffer, at: number, name: Buffer): boolean {
  for (let index = 0; index < name.length; index++) if (text[at + index] !== name[index]) return false;
  return endsName(text[at + name.length]);
}

/** No tag contains a `<`, even in quotes. A broken tag ends before the next one, for sax to refuse. */
function tagEnd(text: Buffer, start: number): number {
  let quote = 0;
  for (let at = start + 1; at < text.length; at++) {
    const byte = text[at];
    if (byte === LESS_THAN) return at;
    if (quote !== 0) quote = byte === quote ? 0 : quote;
    else if (byte === GREATER_THAN) return at + 1;
    else if (byte === DOUBLE_QUOTE || byte === SINGLE_QUOTE) quote = byte;
  }
  return INCOMPLETE;
}

function doctypeEnd(text: Buffer, start: number): number {
  let isInSubset = false;
  for (let at = start + 2; at !== INCOMPLETE && at < text.length; ) {
    const character = String.fromCharCode(text[at]);
    if (character === ">" && !isInSubset) return at + 1;
    if (character === "[" || character === "]") isInSubset = character === "[";
    if (character === '"' || character === "'") at = after(text, character, at + 1);
    else if (character === "<" && markupKind(text, at) === "comment") at = markupEnd(text, at, "comment");
    else at++;
  }
  return INCOMPLETE;
}

function after(text: Buffer, terminator: string, from: number): number {
  const found = text.indexOf(terminator, from, "latin1");
  return found < 0 ? INCOMPLETE : found + terminator.length;
}
