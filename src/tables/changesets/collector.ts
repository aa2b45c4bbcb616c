// Gathers the records of a document into batches, from the scanner and, where that declines, from sax.
import { abbreviate } from "../../base/text.js";
import { addRun, gather, type Run } from "../../columns/gather.js";
import { type Batch, columnNamed } from "../../columns/types.js";
import { batchFromRows, type Row } from "../../columns/values.js";
import { type Scanner, TEXT_CAPACITY } from "../../formats/xml/document.js";
import type { Consumer } from "../../pipeline/slices/protocol.js";
import { ANCHORS, checkRoot } from "./document-kind.js";
import { MAX_BATCH_BYTES, RECORD_FIELDS } from "./fields.js";
import { addSighting, emptyNotes, type Notes, noteIgnored } from "./notes.js";
import { parseChangeset } from "./reference.js";
import type { ChangesetScanner } from "./scanner.js";

/** A record held as objects takes several times the memory of its XML. */
const OBJECT_BYTES_PER_XML_BYTE = 3;
const SCANNED = 0;
const PARSED = 1;

export interface Batches<Shaped> {
  batches: Shaped[];
  notes: Notes;
}

export interface CollectorOptions<Shaped> {
  /** Without one, every record goes through sax and zod. */
  scanner?: ChangesetScanner;
  skipsInvalid: boolean;
  /** Takes a batch of `RECORD_FIELDS`, which is good only during the call. */
  shape(records: Batch): Shaped;
  /** Whether the batches so far should be handed on. */
  isEnough(batches: readonly Shaped[]): boolean;
}

export class ChangesetCollector<Shaped> implements Consumer<Batches<Shaped>> {
  readonly anchors = ANCHORS;
  readonly checkRoot = checkRoot;
  readonly isStrict = true;
  readonly skipsInvalid: boolean;
  readonly text: Buffer;
  readonly scanner?: Scanner;
  private held: Batches<Shaped> = { batches: [], notes: emptyNotes() };
  private parsed: Row[] = [];
  private parsedBytes = 0;
  /** The order of the batch's rows, between those that were scanned and those that were parsed. */
  private runs: Run[] = [];

  constructor(private readonly options: CollectorOptions<Shaped>) {
    const { scanner } = options;
    this.skipsInvalid = options.skipsInvalid;
    this.text = scanner?.text ?? Buffer.allocUnsafeSlow(TEXT_CAPACITY);
    scanner?.reset();
    this.scanner = scanner && {
      countLines: (from, end) => scanner.countLines(from, end),
      scan: (from, stop, end, tally) => {
        for (let at = from; ; ) {
          const { rows } = scanner;
          const next = scanner.scan(at, stop, end, tally);
          if (next === at) return at;
          addRun(this.runs, SCANNED, rows, scanner.rows);
          this.flushIfLarge();
          at = next;
        }
      },
    };
  }

  isRecord(name: string, depth: number): boolean {
    return depth > 0 && name === "changeset";
  }

  record(xml: Buffer, depth: number): void {
    const { row, ...oddities } = parseChangeset(xml, depth);
    const { notes } = this.held;
    for (const path of oddities.unknownChildren) noteIgnored(notes, path);
    for (const { element, attribute } of oddities.unknownAttributes) {
      const name = `${element}@${abbreviate(attribute)}`;
      if (notes.ignored.has(name)) continue;
      noteIgnored(notes, name);
      if (notes.ignored.has(name)) this.options.scanner?.ignore(element, attribute);
    }
    if (oddities.hasControlCharacter) addSighting(notes.controlCharacters, { count: 1, first: String(row.id) });
    if (oddities.hasRepeatedKey) addSighting(notes.repeatedKeys, { count: 1, first: String(row.id) });

    addRun(this.runs, PARSED, this.parsed.length);
    this.parsed.push(row);
    this.parsedBytes += xml.length * OBJECT_BYTES_PER_XML_BYTE;
    this.flushIfLarge();
  }

  isFull(): boolean {
    return this.options.isEnough(this.held.batches);
  }

  take(): Batches<Shaped> {
    this.flush();
    const { held } = this;
    this.held = { batches: [], notes: emptyNotes() };
    return held;
  }

  private flushIfLarge(): void {
    if (this.parsedBytes + (this.options.scanner?.bytes ?? 0) >= MAX_BATCH_BYTES) this.flush();
  }

  private flush(): void {
    if (this.runs.length === 0) return;
    const parsed = batchFromRows(RECORD_FIELDS, this.parsed);
    const records = gather([this.options.scanner?.takeBatch() ?? parsed, parsed], this.runs);
    this.runs = [];
    this.parsed = [];
    this.parsedBytes = 0;
    this.held.notes.comments += columnNamed(records, "discussion").children[0].length;
    this.held.batches.push(this.options.shape(records));
  }
}
