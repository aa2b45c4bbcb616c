// Walks an XML document that arrives in chunks, and hands each record, whole, to a handler.
// It can start and stop between any two items, which is what lets a document be read in slices.
import { copyInto } from "../../base/chunks.js";
import { amend, type ErrorDetails, failure, hasCode, type OsmChangesetsError } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import { emptyTally, oversize, type Place, PROLOG, type Reader, type SkipState, type Tally } from "../text/reading.js";
import { MAX_DEPTH, MAX_RECORD_BYTES, tooDeep, tooLarge } from "./limits.js";
import {
  elementEnd,
  INCOMPLETE,
  isDeeperThan,
  isSelfClosing,
  isSpace,
  LESS_THAN,
  type MarkupKind,
  markupEnd,
  markupKind,
  tagName,
} from "./markup.js";
import { skipElement } from "./oversize.js";
import { checkMarkup, malformed, parseStartTag, type XmlElement } from "./parse.js";

export { type Place, PUSH_BYTES, type Rejection, type Tally, TEXT_CAPACITY } from "../text/reading.js";

const MAX_NOTED_PATHS = 200;

/** A fast path over the children of the root. It reads what it can and leaves the rest. */
export interface Scanner {
  /**
   * Reads whole elements that start before `stop`, and returns the offset after them. A scanner that enters or leaves
   * an element around the records updates `open`.
   */
  scan(from: number, stop: number, end: number, tally: Tally, open: string[]): number;
  countLines(from: number, end: number): number;
}

/** A handler serves one reader at a time. */
export interface RecordHandler {
  /** `TEXT_CAPACITY` bytes in which the reader keeps its text: a scanner needs them in its own memory. */
  readonly text: Buffer;
  /** The elements at which a slice may start. */
  readonly anchors: readonly string[];
  readonly scanner?: Scanner;
  /** How many elements are around a record, if that is more than the root. */
  readonly recordDepth?: number;
  /** Whether to refuse a second root, and text between records, which may be a record that has lost its `<`. */
  readonly isStrict: boolean;
  /** Whether an `invalid-record` error from `record` is skipped rather than thrown. */
  readonly skipsInvalid: boolean;
  isRecord(name: string, depth: number): boolean;
  /** `xml` is valid only during the call. */
  record(xml: Buffer, depth: number, open: readonly string[]): void;
  /** Receives the start of a record that is over the size limit. Without this method, such a record fails the run. */
  unreadable?(error: OsmChangesetsError, excerpt: Buffer): void;
  /** Expands the references that sax does not know, in the start tag of an element that is not a record. */
  resolve?(startTag: Buffer): Buffer;
  checkRoot?(root: XmlElement): void;
}

export class DocumentReader implements Reader {
  readonly tally = emptyTally();
  readonly place: Place;
  private readonly text: Buffer;
  private cursor = 0;
  private end = 0;
  /** How far lines have been counted in the text, so that many rejections do not count them again. */
  private counted = { end: 0, lines: 0 };

  constructor(
    private readonly handler: RecordHandler,
    place: Place = PROLOG,
  ) {
    this.place = structuredClone(place);
    this.text = handler.text;
  }

  push(chunk: Uint8Array): void {
    copyInto(this.text, this.end, chunk);
    this.end += chunk.length;
  }

  read(stop = Infinity): boolean {
    try {
      return this.readItems(stop - this.tally.bytes);
    } catch (error) {
      throw this.located(error);
    } finally {
      this.discardRead();
    }
  }

  finish(): void {
    const { open, isAfterRoot, skipping } = this.place;
    if (skipping) {
      const problem = `the XML ends within a <${abbreviate(skipping.name)}> of over 16 MiB`;
      throw this.located(failure("input", problem, "The file is cut off, or the element is never closed."));
    }
    if (isAfterRoot && this.end === 0) return;
    if (this.end === 0 && open.length === 0) throw failure("input", "the XML contains no element");
    if (this.isTooDeep()) throw this.located(tooDeep());
    const missing = open.length > 0 ? `before </${abbreviate(open[0])}>` : "too soon";
    const [unfinished] = this.text.toString("utf8", 0, Math.min(this.end, 40)).split(/[\s>]/);
    const inside = unfinished ? `, in the middle of this ${unfinished}>` : "";
    const advice = "The file is cut off, or an element is never closed. If it is a download, fetch it again.";
    throw this.located(failure("input", `the XML ends ${missing}${inside}`, advice));
  }

  private readItems(stop: number): boolean {
    const text = this.text.subarray(0, this.end);
    const { scanner, anchors } = this.handler;
    while (true) {
      if (this.place.skipping && !this.skipOversize(text, this.place.skipping)) return false;
      if (scanner && this.isBetweenRecords()) {
        this.cursor = scanner.scan(this.cursor, Math.min(stop, this.end), this.end, this.tally, this.place.open);
      }
      if (!this.skipText(text)) return false;
      const kind = markupKind(text, this.cursor);
      const end = kind ? markupEnd(text, this.cursor, kind) : INCOMPLETE;
      if (kind === "start" && this.isTooLarge(end) && this.startSkippingOversize(text)) continue;
      if (!kind || !this.isComplete(end, "a tag or comment")) return false;
      if (kind !== "start") {
        this.readMarkup(text.subarray(this.cursor, end), kind);
        this.cursor = end;
        continue;
      }
      const name = tagName(text, this.cursor, end);
      if (this.cursor >= stop && anchors.includes(name)) return true;
      if (!this.readElement(text, name, end)) return false;
    }
  }

  private isBetweenRecords(): boolean {
    const depth = this.place.open.length;
    return depth >= 1 && depth <= (this.handler.recordDepth ?? 1);
  }

  /** Moves to the next `<`, if there is one. */
  private skipText(text: Buffer): boolean {
    const depth = this.place.open.length;
    const isRefused = depth === 0 || (this.handler.isStrict && this.isBetweenRecords());
    for (; this.cursor < text.length; this.cursor++) {
      const byte = text[this.cursor];
      if (byte === LESS_THAN) return true;
      const isByteOrderMark = depth === 0 && (byte === 0xef || byte === 0xbb || byte === 0xbf);
      if (isSpace(byte) || isByteOrderMark || (!isRefused && byte !== 0)) continue;
      throw malformed(`stray text ${depth === 0 ? "outside the root element" : "between records"}`);
    }
    return false;
  }

  private readMarkup(xml: Buffer, kind: Exclude<MarkupKind, "start">): void {
    const { open } = this.place;
    if (kind === "end") {
      const expected = open.pop();
      if (xml.toString().replace(/[ \t\r\n]+>$/, ">") !== `</${expected}>`) {
        const instead =
          expected === undefined ? "closes nothing" : `appears where </${abbreviate(expected)}> is expected`;
        throw malformed(`${abbreviate(xml.toString())} ${instead}`);
      }
      this.place.isAfterRoot = open.length === 0;
    } else if (kind === "cdata") {
      if (open.length === 0 || xml.toString("latin1", 0, 9) !== "<![CDATA[") throw malformed("a misplaced <![");
    } else if (kind === "doctype" && open.length > 0) {
      throw malformed("a <! starts neither a comment nor CDATA");
    } else {
      checkMarkup(xml);
    }
  }

  /** Takes a record whole, or steps into any other element. Returns false if more text is needed. */
  private readElement(text: Buffer, name: string, tagEnd: number): boolean {
    const { open } = this.place;
    if (this.place.isAfterRoot && this.handler.isStrict) {
      const advice = "If this is several files joined together, give them as separate inputs.";
      throw failure("input", `malformed XML: a second root element, <${abbreviate(name)}>`, advice);
    }
    if (open.length >= MAX_DEPTH) throw tooDeep();
    const isRecord = this.handler.isRecord(name, open.length);
    const end = isRecord ? elementEnd(text, this.cursor, Buffer.from(name)) : tagEnd;
    if (this.isTooLarge(end) && this.startSkippingOversize(text)) return true;
    if (!this.isComplete(end, `this <${name}>`)) return false;
    const xml = text.subarray(this.cursor, end);
    if (isRecord) this.takeRecord(xml);
    else this.enter(xml);
    this.place.isAfterRoot = open.length === 0;
    this.cursor = end;
    return true;
  }

  private enter(startTag: Buffer): void {
    const { open } = this.place;
    const element = parseStartTag(this.handler.resolve?.(startTag) ?? startTag);
    if (open.length === 0) {
      this.handler.checkRoot?.(element);
      this.tally.rootAttributes = Object.fromEntries(element.attributes);
    }
    if (this.tally.paths.size < MAX_NOTED_PATHS)
      this.tally.paths.add([...open, element.name].map((name) => abbreviate(name)).join("/"));
    if (!isSelfClosing(startTag, startTag.length)) open.push(element.name);
  }

  private takeRecord(xml: Buffer, invalid?: OsmChangesetsError): void {
    this.tally.records++;
    try {
      if (invalid) this.handler.unreadable?.(invalid, xml);
      else this.handler.record(xml, this.place.open.length, this.place.open);
    } catch (error) {
      if (!this.handler.skipsInvalid || !hasCode(error, "invalid-record")) throw error;
      this.tally.rejections.push({ ...error.details, ...this.location(), xml: xml.toString() });
    }
  }

  /** Starts to skip the element at the cursor, if it is a record and the handler accepts unreadable records. */
  private startSkippingOversize(text: Buffer): boolean {
    const name = tagName(text, this.cursor, text.length);
    if (!this.handler.unreadable || !this.handler.isRecord(name, this.place.open.length)) return false;
    const { error, excerpt } = oversize(`this <${name}>`, text.subarray(this.cursor), "Or perhaps it is never closed.");
    this.takeRecord(excerpt, error);
    this.place.skipping = { name, depth: 0, until: "" };
    return true;
  }

  private skipOversize(text: Buffer, skipping: SkipState): boolean {
    this.cursor = skipElement(text, this.cursor, skipping);
    if (skipping.depth > 0 || skipping.until !== "") return false;
    this.place.skipping = undefined;
    this.place.isAfterRoot = this.place.open.length === 0;
    return true;
  }

  private isTooLarge(end: number): boolean {
    return (end === INCOMPLETE ? this.end + 1 : end) - this.cursor > MAX_RECORD_BYTES;
  }

  /** For the element at the cursor, which has no end in the text. */
  private isTooDeep(): boolean {
    return isDeeperThan(this.text.subarray(0, this.end), this.cursor, MAX_DEPTH - this.place.open.length);
  }

  private isComplete(end: number, what: string): boolean {
    if (this.isTooLarge(end)) throw this.isTooDeep() ? tooDeep() : tooLarge(what, "Perhaps it is never closed.");
    return end !== INCOMPLETE;
  }

  private located(error: unknown): unknown {
    return amend(error, () => this.location());
  }

  private location(): Pick<ErrorDetails, "line" | "offset"> {
    return { line: this.tally.lines + this.linesToCursor() + 1, offset: this.tally.bytes + this.cursor };
  }

  private linesToCursor(): number {
    const { counted, cursor } = this;
    counted.lines +=
      this.handler.scanner?.countLines(counted.end, cursor) ?? countLines(this.text.subarray(counted.end, cursor));
    counted.end = cursor;
    return counted.lines;
  }

  private discardRead(): void {
    this.tally.lines += this.linesToCursor();
    this.tally.bytes += this.cursor;
    this.text.copyWithin(0, this.cursor, this.end);
    this.end -= this.cursor;
    this.cursor = 0;
    this.counted = { end: 0, lines: 0 };
  }
}

function countLines(text: Uint8Array): number {
  let lines = 0;
  for (let at = 0; at < text.length; at++) if (text[at] === 0x0a) lines++;
  return lines;
}
