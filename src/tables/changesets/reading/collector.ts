// Collects the records of a document into batches. The scanner reads most records, and sax reads those that it
// declines.
import { abbreviate } from "../../../base/text.js";
import { addRun, gather, type Run } from "../../../columns/gather.js";
import { type Batch, columnNamed, isValid, viewOf } from "../../../columns/types.js";
import { batchFromRows, type Row } from "../../../columns/values.js";
import { type Scanner, TEXT_CAPACITY } from "../../../formats/xml/document.js";
import type { Consumer } from "../../../pipeline/slices/protocol.js";
import { MAX_BATCH_BYTES, RECORD_FIELDS } from "../fields.js";
import { ANCHORS, checkRoot } from "./document-kind.js";
import { addOccurrences, emptyNotes, type Notes, noteIgnored } from "./notes.js";
import { parseChangeset } from "./reference.js";
import type { ChangesetScanner } from "./scanner.js";

/** A record that is parsed into objects takes several times the memory of its XML. */
const OBJECT_BYTES_PER_XML_BYTE = 3;
const SCANNED = 0;
const PARSED = 1;

export interface Batches<Shaped> {
  batches: Shaped[];
  notes: Notes;
}

export interface CollectorOptions<Shaped> {
  /** Without a scanner, every record goes through sax and zod. */
  scanner?: ChangesetScanner;
  /**
   * A buffer of `TEXT_CAPACITY` bytes, which is used if there is no scanner. Pass one if you create many collectors,
   * because allocating a buffer for each causes full garbage collections.
   */
  text?: Buffer;
  skipsInvalid: boolean;
  /** Converts a batch of `RECORD_FIELDS` to the output's form. The batch is valid only during the call. */
  shape(records: Batch): Shaped;
  /** Whether the batches so far are enough to be sent to the consumer. */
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
  /** How the scanned rows and the parsed rows alternate, so that the batch keeps the order of the input. */
  private runs: Run[] = [];

  constructor(private readonly options: CollectorOptions<Shaped>) {
    const { scanner } = options;
    this.skipsInvalid = options.skipsInvalid;
    this.text = scanner?.text ?? options.text ?? Buffer.allocUnsafeSlow(TEXT_CAPACITY);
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
    const { row, ...anomalies } = parseChangeset(xml, depth);
    const { notes } = this.held;
    for (const path of anomalies.unknownChildren) noteIgnored(notes, path);
    for (const { element, attribute } of anomalies.unknownAttributes) {
      const name = `${element}@${abbreviate(attribute)}`;
      if (notes.ignored.has(name)) continue;
      noteIgnored(notes, name);
      if (notes.ignored.has(name)) this.options.scanner?.ignore(element, attribute);
    }
    if (anomalies.hasControlCharacter) addOccurrences(notes.controlCharacters, { count: 1, first: String(row.id) });
    if (anomalies.hasRepeatedKey) addOccurrences(notes.repeatedKeys, { count: 1, first: String(row.id) });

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
    const [{ notes }, counts] = [this.held, columnNamed(records, "comments_count")];
    notes.comments += columnNamed(records, "discussion").children[0].length;
    notes.countsComments ||= viewOf(counts, Int32Array).some((count, row) => count > 0 && isValid(counts, row));
    this.held.batches.push(this.options.shape(records));
  }
}
