// Makes the dataset anew from a dump. Dump and feed go into one draft, which replaces the dataset only if it
// has all that the dataset has. So the data's time never goes back.

import { isDeepStrictEqual } from "node:util";
import { failure, hasCode, type OsmChangesetsError } from "../../base/errors.js";
import { plural } from "../../base/text.js";
import type { Draft } from "../../dataset/draft.js";
import { createManifest, dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import type { Transaction } from "../../dataset/transaction.js";
import { ProgressMeter } from "../../pipeline/progress.js";
import { stageDraft, stagingOf } from "../../pipeline/run.js";
import { locateSource } from "../../storage/locate.js";
import type { Source } from "../../storage/source.js";
import { changesetConversion } from "../../tables/changesets/convert.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import { createPool } from "../../tables/changesets/pool.js";
import type { CatchUp, Following } from "../update/catch-up.js";
import { describeGap, withoutRange } from "../update/gaps.js";
import { readHead } from "../update/state.js";
import { RefusedDump, refuseIfOlder } from "./attempts.js";
import type { Dump } from "./dump.js";
import { patientCatchUp } from "./follow.js";
import type { Settings } from "./options.js";

/** Changesets are never deleted, so a later dump has more. This leaves room for a database that was cleaned. */
const LEAST_SHARE = 0.8;
const FILTERS = ["since", "until", "bbox", "country"];

export interface Rebuild extends Following {
  transaction: Transaction;
  settings: Settings;
  options: TableOptions;
  /** `--dump` as the manifest stores it. */
  storedDump: string | null;
  /** Whether the dataset's position is a number of this feed. */
  isSameNumbering: boolean;
}

export interface Rebuilt {
  head: Following["head"];
  catchUp: CatchUp;
  warnings: string[];
  /** What kept it from reaching the feed's head. */
  stop?: OsmChangesetsError;
}

export async function rebuild(job: Rebuild, dump: Dump): Promise<Rebuilt> {
  const { transaction, settings, feed } = job;
  const { current } = transaction;
  const { label } = dump.source;
  const { draft, warnings } = await stageDump(job, dump);
  const refusal = refuseIfOlder({ label, time: Date.parse(draft.manifest.source.timestamp ?? "") }, current);
  if (refusal) throw refusal;
  const [records, before] = [draft.manifest, current].map((manifest) => manifest?.sync?.records ?? 0);
  if (records === 0) throw new RefusedDump(label, "it is empty");
  if (records < LEAST_SHARE * before) throw tooSmall(label, records, before, "the last dump");

  // The feed has moved on during the download.
  feed.hasWorkToLose = true;
  const head = await readHead(feed, true).catch(() => job.head);
  const catchUp = patientCatchUp(draft, { ...job, head }, settings, { commits: false });
  // A feed that does not fit must not cost the download of a first dump.
  const stop = await catchUp
    .run()
    .catch((error) => (hasCode(error, "input") || hasCode(error, "usage") ? error : Promise.reject(error)));
  feed.hasWorkToLose = false;
  settings.signal?.throwIfAborted();
  if (current) {
    await expectNothingLost(draft, current, job, stop);
    const isSameSelection = FILTERS.every((name) =>
      isDeepStrictEqual(draft.manifest.options[name], current.options[name]),
    );
    if (isSameSelection && draft.manifest.rows < LEAST_SHARE * current.rows)
      throw tooSmall(label, draft.manifest.rows, current.rows, "the dataset");
  }
  await draft.commit();
  return { head, catchUp, warnings, stop };
}

async function stageDump(
  { transaction, settings, options, storedDump, feed }: Rebuild,
  { location, md5 }: Dump,
): Promise<{ draft: Draft; warnings: string[] }> {
  const run = { ...settings, ifChanged: false };
  const source = await locateSource(location, run);
  // Threads of its own: they take their memory along when they end, and their failure leaves the feed its threads.
  const pool = createPool(run.threads, run.signal);
  try {
    const conversion = changesetConversion(pool, options, run);
    const meter = new ProgressMeter([source], run.onProgress);
    const ranged = (): Promise<Source> => locateSource(location, { ...run, ranged: true });
    const { facts, stage } = stagingOf({ sources: [source], ranged, meter, md5 }, conversion);
    const { draft, warnings, records = null } = await stageDraft(transaction, meter, conversion, facts, stage);
    await draft.change(createManifest({ ...draft.manifest, feed: feed.location, sync: { dump: storedDump, records } }));
    return { draft, warnings };
  } finally {
    source.close();
    await pool.close();
  }
}

async function expectNothingLost(
  draft: Draft,
  current: Manifest,
  { isSameNumbering }: Rebuild,
  stop: unknown,
): Promise<void> {
  const [old, fresh] = [isSameNumbering ? current.replication : undefined, draft.manifest.replication];
  const [oldTime, freshTime] = [current, draft.manifest].map((manifest) => Date.parse(dataTimeOf(manifest) ?? ""));
  const hasPassed = old && fresh && fresh.sequence >= old.sequence;
  if (!hasPassed && (old ? freshTime <= oldTime : freshTime < oldTime)) {
    const problem = `the feed does not bring the new dump up to the dataset's time, ${dataTimeOf(current)}`;
    throw stop ?? failure("unavailable", problem, "Try again later.");
  }
  if (!old || !fresh) return;
  const lost = [...old.gaps, { from: old.sequence + 1, to: Infinity }].reduce(withoutRange, fresh.gaps);
  if (lost.length > 0) {
    const problem = `the feed no longer has file ${describeGap(lost[0])}, which the dataset has and the new dump lacks`;
    throw failure("input", problem, "A later dump will do.");
  }
  // The last file's state may be missing, though it was there when the dataset got that file.
  if (freshTime < oldTime)
    await draft.change({ ...draft.manifest, replication: { ...fresh, timestamp: old.timestamp } });
}

function tooSmall(dump: string, count: number, expected: number, other: string): RefusedDump {
  return new RefusedDump(
    dump,
    `it is much smaller than ${other}, with ${plural(count, "changeset")} against ${plural(expected, "changeset")}`,
  );
}
