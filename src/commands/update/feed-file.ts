import { concatenate, copyOf } from "../../columns/gather.js";
import { type Batch, columnNamed, isValid, viewOf } from "../../columns/types.js";
import type { Feed } from "../../feed/feed.js";
import { type BadFile, fetchFile } from "../../feed/files.js";
import type { Rejection } from "../../formats/xml/document.js";
import { readWholeDocument } from "../../pipeline/slices/job.js";
import type { Origin } from "../../pipeline/slices/protocol.js";
import type { SourceOptions } from "../../storage/source.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import { ChangesetCollector } from "../../tables/changesets/reading/collector.js";
import { emptyNotes, type Notes, noteDocument } from "../../tables/changesets/reading/notes.js";
import { ChangesetScanner } from "../../tables/changesets/reading/scanner.js";
import { toTable } from "../../tables/changesets/table.js";

export interface FeedFile {
  sequence: number;
  origin: Origin;
  text: Uint8Array;
}

export interface FeedRows {
  /** The rows, with the columns of the dataset's table. Absent if there are no rows. */
  batch?: Batch;
  /** For each row: its file, and the time of its latest comment or zero. */
  sequences: number[];
  lastComments: number[];
  notes: Notes;
  rejections: (Rejection & { sequence: number })[];
}

/** Checking and reading a file are synchronous, so all readers can share one scanner. */
let scanner: ChangesetScanner | undefined;

export class FeedReader {
  constructor(
    private readonly feed: Feed,
    private readonly table: TableOptions,
    private readonly options: SourceOptions,
  ) {}

  fetch(sequence: number, retries?: number): Promise<FeedFile | BadFile> {
    const read = (text: Buffer, path: string): FeedFile =>
      this.checked({ sequence, origin: { label: path, name: path }, text });
    return fetchFile(this.feed, sequence, read, this.options, retries);
  }

  rowsOf(files: readonly FeedFile[]): FeedRows {
    const collector = this.collector((records) => ({
      batch: copyOf(toTable(records, this.table)),
      lastComments: lastCommentsOf(records),
    }));
    const read = files.map((file) => ({ ...file, ...readWholeDocument(file, collector) }));
    const { batches, notes } = collector.take();
    for (const document of read) noteDocument(notes, document);
    return {
      batch: batches.length > 0 ? concatenate(batches.map(({ batch }) => batch)) : undefined,
      sequences: read.flatMap(({ sequence, records, rejections }) => Array(records - rejections.length).fill(sequence)),
      lastComments: batches.flatMap(({ lastComments }) => lastComments),
      notes,
      rejections: read.flatMap(({ origin, sequence, rejections }) =>
        rejections.map((each) => ({ ...each, sequence, file: origin.label })),
      ),
    };
  }

  private checked(file: FeedFile): FeedFile {
    const collector = this.collector(() => {});
    noteDocument(emptyNotes(), { ...file, ...readWholeDocument(file, collector) });
    return file;
  }

  private collector<Shaped>(shape: (records: Batch) => Shaped): ChangesetCollector<Shaped> {
    scanner ??= new ChangesetScanner();
    return new ChangesetCollector({
      scanner,
      skipsInvalid: this.table.onError === "skip",
      shape,
      isEnough: () => false,
    });
  }
}

function lastCommentsOf(records: Batch): number[] {
  const { offsets, children } = columnNamed(records, "discussion");
  const [, date] = children[0].children;
  const dates = viewOf(date, BigInt64Array);
  return Array.from({ length: records.rows }, (_, row) => {
    let last = 0;
    for (let at = offsets[row]; at < offsets[row + 1]; at++)
      if (isValid(date, at)) last = Math.max(last, Number(dates[at]));
    return last;
  });
}
