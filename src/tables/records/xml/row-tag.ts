// Finding the elements that are rows, at whatever depth.
import type { OsmChangesetsError } from "../../../base/errors.js";
import {
  DocumentReader,
  type Place,
  PUSH_BYTES,
  type RecordHandler,
  TEXT_CAPACITY,
} from "../../../formats/xml/document.js";
import { resolveReferences } from "../../../formats/xml/entities.js";
import { decode } from "../../../formats/xml/parse.js";
import type { Origin } from "../../../pipeline/slices/protocol.js";
import type { XmlOptions } from "../options.js";
import { RecordParser } from "./record-parser.js";

/** A thread's handlers take turns, and none waits in the middle of a job. */
const text = Buffer.allocUnsafeSlow(TEXT_CAPACITY);

/** Finds the rows and does nothing with them. A subclass reads them. */
export class RowTagHandler implements RecordHandler {
  readonly text = text;
  readonly isStrict = false;
  readonly anchors: string[];
  readonly skipsInvalid: boolean = false;
  protected readonly parser: RecordParser;
  readonly resolve: RecordHandler["resolve"];

  constructor({ rowTag, definitions }: XmlOptions) {
    this.anchors = [rowTag];
    this.parser = new RecordParser(definitions);
    this.resolve = (tag) => (tag.includes("&") ? Buffer.from(resolveReferences(decode(tag), definitions)) : tag);
  }

  begin({ dtd }: Origin): void {
    this.parser.dtd = dtd;
  }

  isRecord(name: string): boolean {
    return name === this.anchors[0];
  }

  record(_xml: Buffer, _depth: number): void {}
  unreadable(_error: OsmChangesetsError, _excerpt: Buffer): void {}
}

/** Where the first row is, which is where the others probably are. */
export function placeOfFirstRow(head: Buffer, options: XmlOptions): Place {
  const reader = new DocumentReader(new RowTagHandler(options));
  reader.push(head.subarray(0, PUSH_BYTES));
  reader.read(0);
  return reader.place;
}
