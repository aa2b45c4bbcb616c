// What the readers of XML, JSON and CSV have in common. Each takes text in chunks, and can start and stop between any
// two items, which is what lets a document be read in slices.
import { type ErrorDetails, OsmChangesetsError } from "../../base/errors.js";
import { MAX_RECORD_BYTES, tooLarge } from "../xml/limits.js";

/** The most that one `push` takes. */
export const PUSH_BYTES = 1024 * 1024;
export const TEXT_CAPACITY = MAX_RECORD_BYTES + PUSH_BYTES;
/** As much as is kept of a record that is over the limit. */
const EXCERPT_BYTES = 1000;

/** Where in the document's tree a reader is. */
export interface Place {
  open: string[];
  isAfterRoot: boolean;
  skipping?: SkipState;
}

/** Within a record that is too large to hold. */
export interface SkipState {
  name: string;
  depth: number;
  /** What ends the string, tag or comment that the reader is in, if any. */
  until: string;
}

export const PROLOG: Place = { open: [], isAfterRoot: false };

export interface Rejection extends ErrorDetails {
  /** The record's own text, in whatever format. */
  xml: string;
}

/** What a reader found. Lines and bytes count from where it started. */
export interface Tally {
  rootAttributes?: Record<string, string>;
  records: number;
  /** The elements outside records, as paths such as `osm/bound`. */
  paths: Set<string>;
  rejections: Rejection[];
  lines: number;
  bytes: number;
}

export function emptyTally(): Tally {
  return { records: 0, paths: new Set(), rejections: [], lines: 0, bytes: 0 };
}

export interface Reader {
  readonly tally: Tally;
  readonly place: Place;
  /** Adds text. Follow each call with `read`. */
  push(chunk: Uint8Array): void;
  /**
   * Reads all whole items; `tally.bytes` is then the offset of the first byte not read.
   * Returns true if it stopped early, at the first anchor that belongs to the text from the offset `stop` on.
   */
  read(stop?: number): boolean;
  /** Checks that the document is complete. */
  finish(): void;
}

/** The error for a record that is over the limit, and the start of its text, which is kept in its place. */
export function oversize(what: string, text: Buffer, advice: string): { error: OsmChangesetsError; excerpt: Buffer } {
  const { details } = tooLarge(what, `Pass --on-error skip to leave it out. ${advice}`);
  let end = EXCERPT_BYTES;
  while (end > 0 && (text[end] & 0xc0) === 0x80) end--;
  return {
    error: new OsmChangesetsError({ ...details, code: "invalid-record" }),
    excerpt: Buffer.concat([text.subarray(0, end), Buffer.from("…")]),
  };
}
