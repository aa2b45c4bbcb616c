// Finding the elements that are rows, at whatever depth.
import { failure, type OsmChangesetsError } from "../../../base/errors.js";
import { listSome, plural } from "../../../base/text.js";
import {
  DocumentReader,
  type Place,
  PUSH_BYTES,
  type RecordHandler,
  TEXT_CAPACITY,
} from "../../../formats/xml/document.js";
import { resolveReferences } from "../../../formats/xml/entities.js";
import { decode } from "../../../formats/xml/parse.js";
import type { DocumentSummary, Origin } from "../../../pipeline/slices/protocol.js";
import type { XmlOptions } from "../options.js";
import { RecordParser } from "./record-parser.js";

/** A thread's handlers take turns, and none waits in the middle of a job. */
const text = Buffer.allocUnsafeSlow(TEXT_CAPACITY);

export abstract class RowTagHandler implements RecordHandler {
  readonly text = text;
  readonly isStrict = false;
  readonly anchors: string[];
  abstract readonly skipsInvalid: boolean;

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

  abstract record(xml: Buffer, depth: number): void;
  abstract unreadable(error: OsmChangesetsError, excerpt: Buffer): void;
}

class NoRecords extends RowTagHandler {
  readonly skipsInvalid = false;
  record(): void {}
  unreadable(): void {}
}

/** Where the first row is, which is where the others probably are. */
export function placeOfFirstRow(head: Buffer, options: XmlOptions): Place {
  const reader = new DocumentReader(new NoRecords(options));
  reader.push(head.subarray(0, PUSH_BYTES));
  reader.read(0);
  return reader.place;
}

/** Keeps count of the documents, to say so if the row tag matched nothing. */
export class RowTagCensus {
  private readonly seen = new Set<string>();
  private readonly withoutRows: string[] = [];
  private records = 0;

  constructor(private readonly rowTag: string) {}

  add(documents: readonly DocumentSummary[]): void {
    for (const { origin, records, paths } of documents) {
      this.records += records;
      if (records === 0) this.withoutRows.push(origin.label);
      if (this.records === 0) for (const path of paths) this.seen.add(path.slice(path.lastIndexOf("/") + 1));
    }
  }

  /** Returns the warnings. */
  check(): string[] {
    const { rowTag, withoutRows } = this;
    if (this.records === 0) {
      const problem = `no element is named <${rowTag}>; those seen are ${listSome([...this.seen], 40)}`;
      throw failure("input", problem, "Give one of them as --row-tag. Letter case and any prefix count.");
    }
    return withoutRows.length > 0
      ? [`no <${rowTag}> is in ${plural(withoutRows.length, "input")}: ${listSome(withoutRows, 3)}`]
      : [];
  }
}
