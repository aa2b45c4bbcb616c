// The worker's side of reading JSON and CSV in parallel.
import { asBuffer } from "../../base/chunks.js";
import { guessAnchor, openReader } from "../../formats/tape/dialects.js";
import type { RowHandler } from "../../formats/tape/reader.js";
import { doJobWith } from "./job.js";
import type { Collector, Job, JobResult } from "./protocol.js";

export interface TapeConsumer<Output> extends Collector<Output>, RowHandler {}

const BLANK = { format: "blank" } as const;

export function doTapeJob<Output>(job: Job, consumer: TapeConsumer<Output>): JobResult<Output> {
  return doJobWith(job, consumer, {
    open: ({ dialect = BLANK }, place) => openReader(dialect, consumer, place),
    findAnchor(blocks, { dialect = BLANK }, place) {
      for (let block = blocks.next(); block && block.owned > 0; block = blocks.next()) {
        const offset = guessAnchor(dialect, asBuffer(block.text), place);
        if (offset >= 0) return block.addressOf(offset);
      }
      return undefined;
    },
  });
}
