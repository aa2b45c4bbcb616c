// One file of the feed: fetched, tried again if it is bad, and read into rows of the dataset's table.
import { gunzipSync } from "node:zlib";
import { hasCode, messageOf, OsmChangesetsError } from "../base/errors.js";
import { ChangesetCollector } from "../changesets/collector.js";
import { type Notes, noteDocument } from "../changesets/notes.js";
import type { TableOptions } from "../changesets/options.js";
import { ChangesetScanner } from "../changesets/scanner.js";
import { toTable } from "../changesets/table.js";
import { copyOf } from "../columns/gather.js";
import { type Batch, columnNamed, isValid, viewOf } from "../columns/types.js";
import { Backoff, TransientFault } from "../input/http.js";
import { sniffCompression } from "../input/sniff.js";
import type { SourceOptions } from "../input/source.js";
import { readWholeDocument } from "../slices/work.js";
import type { Rejection } from "../xml/document.js";
import { type Feed, MAX_FILE_BYTES, pathOf } from "./feed.js";

/** A bad file is seldom mended within seconds, and a hole may have hundreds of them. */
const MAX_RETRIES = 2;

export interface FeedRows {
  batch: Batch;
  /** For each row, the time of its latest comment, or zero. */
  lastComments: number[];
}

export interface FeedFile {
  sequence: number;
  parts: FeedRows[];
  notes: Notes;
  rejections: Rejection[];
}

export interface BadFile {
  sequence: number;
  /** "is missing", "is empty" or "is corrupt (…)". */
  fault: string;
}

class BadContent extends TransientFault {}

export class FeedReader {
  private readonly scanner = new ChangesetScanner();

  constructor(
    private readonly feed: Feed,
    private readonly table: TableOptions,
    private readonly options: SourceOptions,
  ) {}

  async read(sequence: number): Promise<FeedFile | BadFile> {
    const path = pathOf(sequence, "osm.gz");
    const backoff = new Backoff(path, {
      ...this.options,
      retries: Math.min(MAX_RETRIES, this.options.retries ?? MAX_RETRIES),
    });
    try {
      return await backoff.retry(async () => ({ sequence, ...this.parse(await this.feed.get(path), path) }));
    } catch (error) {
      if (hasCode(error, "unavailable") && error.cause instanceof BadContent)
        return { sequence, fault: error.cause.message };
      throw error;
    }
  }

  /** All or nothing, and without a pause, since files that arrive together share the scanner. */
  private parse(bytes: Buffer | undefined, label: string): Omit<FeedFile, "sequence"> {
    if (!bytes?.length) throw new BadContent(bytes ? "is empty" : "is missing");
    const origin = { label, name: label };
    const collector = new ChangesetCollector({
      scanner: this.scanner,
      skipsInvalid: this.table.onError === "skip",
      shape: (records) => ({ batch: copyOf(toTable(records, this.table)), lastComments: lastCommentsOf(records) }),
      isEnough: () => false,
    });
    const text = unpack(bytes);
    try {
      const tally = readWholeDocument({ origin, text }, collector);
      const { parts, notes } = collector.take();
      noteDocument(notes, { ...tally, origin });
      return { parts, notes, rejections: tally.rejections.map((each) => ({ ...each, file: label })) };
    } catch (error) {
      throw error instanceof OsmChangesetsError ? new BadContent(`is corrupt (${error.message})`) : error;
    }
  }
}

/** Some servers and proxies undo the compression. */
function unpack(bytes: Buffer): Buffer {
  try {
    return sniffCompression(bytes) === "gzip" ? gunzipSync(bytes, { maxOutputLength: MAX_FILE_BYTES }) : bytes;
  } catch (error) {
    throw new BadContent(`is corrupt (gzip: ${messageOf(error)})`);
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
