// Converts as much of a dump as the dataset needs into a draft: all of it, the part for a period, or only its header.
import { inFile } from "../../base/errors.js";
import { parseIsoTime } from "../../base/time.js";
import type { Draft } from "../../dataset/commit/draft.js";
import type { Transaction } from "../../dataset/commit/transaction.js";
import type { Summary } from "../../pipeline/api-types.js";
import { ProgressMeter } from "../../pipeline/progress.js";
import { type Output, type StagedTable, stageDraft, stagingOf } from "../../pipeline/run.js";
import { locateSource } from "../../storage/locate.js";
import type { Source } from "../../storage/source.js";
import { changesetConversion } from "../../tables/changesets/convert.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import { type ChangesetPool, createPool } from "../../tables/changesets/pool.js";
import { readHeader } from "../../tables/changesets/reading/seek/header.js";
import { maySeek, type SeekOptions } from "../../tables/changesets/reading/seek/plan.js";
import { stageChangesets } from "../../tables/changesets/writing/stage.js";
import type { FeedContext } from "../update/catch-up.js";
import { checksumBeside, type Dump } from "./dump.js";
import type { Settings } from "./options.js";

export interface DumpJob extends FeedContext {
  transaction: Transaction;
  settings: Settings;
  options: TableOptions;
  /** `--dump` as the manifest stores it. */
  storedDump: string | null;
}

export interface StagedDump {
  draft: Draft;
  warnings: string[];
  /** Empty unless the dataset has a period. */
  amountRead: Pick<Summary, "bytesRead" | "inputBytes">;
}

/** Whether a part of the dump is expected to stay unread, so that its MD5 checksum cannot be verified. */
export function mayReadPart({ location, time }: Dump, options: SeekOptions): boolean {
  return isBeforePeriod(time, options) || maySeek(location, options);
}

/** No changeset of a dump was created after the dump's own time. */
function isBeforePeriod(dumpTime: number, { since, assumeSorted }: SeekOptions): boolean {
  return assumeSorted !== false && since !== undefined && dumpTime < Date.parse(since);
}

export async function stageDump(job: DumpJob, dump: Dump): Promise<StagedDump> {
  const { transaction, settings, options, storedDump, feed } = job;
  const run = { ...settings, ifChanged: false };
  const seeking = { ...options, assumeSorted: settings.assumeSorted };
  const isPartExpected = mayReadPart(dump, seeking);
  const source = await locateSource(dump.location, { ...run, ranged: isPartExpected });
  // The dump has its own threads. Their memory is freed when they end, and if they fail, the feed's threads still work.
  const pool = createPool(run.threads, run.signal);
  try {
    const conversion = changesetConversion(pool, options, run);
    const meter = new ProgressMeter([source], run.onProgress);
    const ranged = (): Promise<Source> => locateSource(dump.location, { ...run, ranged: true });
    const md5Warnings: string[] = [];
    const fetchMd5 = (): Promise<string | undefined> =>
      checksumBeside({ ...dump, source }, run, (warning) => md5Warnings.push(warning));
    const staging = stagingOf(
      { sources: [source], ranged, meter, md5: dump.md5, fetchMd5: isPartExpected ? fetchMd5 : undefined },
      conversion,
    );
    const stage = async (output: Output): Promise<StagedTable> =>
      (isBeforePeriod(dump.time, seeking) && (await stageHeader(source, output, pool, options))) ||
      staging.stage(output);

    const { draft, warnings, records = null, counts } = await stageDraft(transaction, { ...staging, stage });
    const facts = draft.manifest.source;
    await draft.change({
      // If the server gives no size, the bytes that were read are the size only after a full read.
      source: facts.partial ? { ...facts, size: source.size ?? null } : facts,
      feed: feed.location,
      sync: { dump: storedDump, records },
    });
    return { draft, warnings: [...md5Warnings, ...warnings], amountRead: counts ?? {} };
  } finally {
    source.close();
    await pool.close();
  }
}

/** Stages a table without rows. Returns undefined if a later dump has appeared since the dump was inspected. */
async function stageHeader(
  source: Source,
  output: Output,
  pool: ChangesetPool,
  options: TableOptions,
): Promise<StagedTable | undefined> {
  const { meter } = output;
  const header = await readHeader(source, meter).catch((error) => Promise.reject(inFile(error, source.label)));
  if (!isBeforePeriod(parseIsoTime(header.rootAttributes?.timestamp?.trim() ?? "") ?? Infinity, options))
    return undefined;
  const staged = await stageChangesets([{ rejections: [], documents: [header] }], output, pool, options);
  return { ...staged, isPartial: true, counts: { bytesRead: meter.bytesRead, inputBytes: source.size } };
}
