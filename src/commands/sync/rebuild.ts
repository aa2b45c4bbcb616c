// Rebuilds the dataset from a dump. The dump and the feed go into one draft, which replaces the dataset only if it has
// everything that the dataset has. So the data never becomes older.

import { extname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { failure, hasCode, type OsmChangesetsError } from "../../base/errors.js";
import { formatBytes, plural } from "../../base/text.js";
import type { Draft } from "../../dataset/commit/draft.js";
import { describeGap, withoutRange } from "../../dataset/gaps.js";
import { dataTimeOf, idRangeOfEntry, type Manifest } from "../../dataset/manifest.js";
import { MARGIN_MILLIS } from "../../feed/find-start.js";
import { readHead } from "../../feed/state.js";
import { filtersByBox } from "../../tables/changesets/filter.js";
import { optionsIn } from "../../tables/changesets/option-entries.js";
import { storedOptions } from "../../tables/changesets/options.js";
import { createdIn } from "../../tables/changesets/warnings/row-checks.js";
import { type Check, runChecks } from "../../tables/changesets/warnings/run-checks.js";
import { type CatchUp, type FeedContext, hasReached } from "../update/catch-up.js";
import { isAhead, type Moment, RefusedDump, refuseByTime } from "./attempts.js";
import { patientCatchUp } from "./follow.js";
import type { RebuildAction } from "./situation.js";
import { type DumpJob, type StagedDump, stageDump } from "./stage-dump.js";

/** Changesets are never deleted, so a later dump has more. This leaves room for a database that was cleaned. */
const MIN_SHARE = 0.8;
const FILTERS = optionsIn("Selection");

export interface Rebuilt extends Omit<StagedDump, "draft"> {
  head: FeedContext["head"];
  catchUp: CatchUp;
  /** The error that kept the rebuild from reaching the feed's head. */
  stop?: OsmChangesetsError;
}

export async function rebuild(job: DumpJob, { dump, isSameNumbering }: RebuildAction): Promise<Rebuilt> {
  const { transaction, settings, feed } = job;
  const { current } = transaction;
  const { label } = dump;
  const { draft, ...staged } = await stageDump(job, dump);
  const time = Date.parse(draft.manifest.source.timestamp ?? "");
  const now = { feed: job.head.time, machine: Date.now() };
  const refusal = refuseByTime({ label, time }, current, now);
  if (refusal) throw refusal;
  expectLargeEnough(label, draft.manifest, current);
  const comparable = current && isSameSelection(draft.manifest, current) ? current : undefined;
  if (comparable) await expectNewestChangesets({ label, time }, draft, comparable);

  // The feed has moved on during the download.
  feed.hasWorkToLose = true;
  const head = await readHead(feed, true).catch(() => job.head);
  const catchUp = patientCatchUp(draft, { ...job, head }, settings, { commits: false });
  // A first dump is kept even if the feed is the wrong one, so that it need not be downloaded again.
  const stop = await catchUp
    .run()
    .catch((error) => (hasCode(error, "input") || hasCode(error, "usage") ? error : Promise.reject(error)));
  feed.hasWorkToLose = false;
  settings.signal?.throwIfAborted();
  if (current && !hasReached(draft.manifest, settings.stopAt))
    await expectNothingLost(draft, current, isSameNumbering, now, stop);
  if (comparable && draft.manifest.rows < MIN_SHARE * comparable.rows)
    throw tooSmall(label, "the dataset", [draft.manifest.rows, comparable.rows].map(changesets));
  await draft.commit();
  return { ...staged, head, catchUp, stop };
}

function isSameSelection(a: Manifest, b: Manifest): boolean {
  // With another version of the rules, `--country` selects other rows.
  const filters = b.options.country ? [...FILTERS, "rulesVersion"] : FILTERS;
  return filters.every((name) => isDeepStrictEqual(a.options[name], b.options[name]));
}

/** A dump that ends before a changeset from before its own timestamp is older than it says. The feed would hide that. */
async function expectNewestChangesets(
  { label, time }: { label: string; time: number },
  { manifest, transaction }: Draft,
  current: Manifest,
): Promise<void> {
  const newest = manifest.files.map(idRangeOfEntry).reduce((id, { max }) => (max > id ? max : id), -1n);
  // An open changeset may have grown out of a filter on its box.
  const isDue = createdIn(
    -Infinity,
    time - MARGIN_MILLIS,
    filtersByBox(storedOptions(current.options)) ? "closed" : "all",
  );
  const isLacking: Check = async (group) => {
    const rows = await isDue(group);
    const ids = rows.length > 0 ? await group.int64s("id", rows) : [];
    return rows.filter((_, index) => ids[index] > newest);
  };
  const later = current.files.filter((entry) => idRangeOfEntry(entry).max > newest);
  const [{ ids }] = (await runChecks(transaction.store, later, [isLacking])).findings;
  if (ids.length > 0)
    throw new RefusedDump(
      label,
      `it lacks changeset ${ids[0]}, which the dataset has, so it is older than its timestamp`,
    );
}

/** Counts of changesets can be compared only if both dumps were read completely. Otherwise the sizes are compared. */
function expectLargeEnough(label: string, { sync, source }: Manifest, current: Manifest | undefined): void {
  const records = sync?.records ?? 0;
  if (records === 0 && !source.partial) throw new RefusedDump(label, "it is empty");
  // A dataset that was taken over may come from any kind of file, so the dump is not compared with it.
  const before = current?.sync?.records ?? null;
  if (!current || before === null) return;
  const old = current.source;
  if (!source.partial && !old.partial) {
    if (records < MIN_SHARE * before) throw tooSmall(label, "the last dump", [records, before].map(changesets));
    return;
  }
  const isCompressedAlike = extname(source.name) === extname(old.name);
  if (isCompressedAlike && source.size !== null && old.size !== null && source.size < MIN_SHARE * old.size)
    throw tooSmall(label, "the last dump", [source.size, old.size].map(formatBytes));
}

async function expectNothingLost(
  draft: Draft,
  current: Manifest,
  isSameNumbering: boolean,
  now: Moment,
  stop: unknown,
): Promise<void> {
  const [old, fresh] = [isSameNumbering ? current.replication : undefined, draft.manifest.replication];
  const freshTime = Date.parse(dataTimeOf(draft.manifest) ?? "");
  const oldTime = isAhead(dataTimeOf(current), now) ? -Infinity : Date.parse(dataTimeOf(current) ?? "");
  const hasPassed = old && fresh && fresh.sequence >= old.sequence;
  if (!hasPassed && (old ? freshTime <= oldTime : freshTime < oldTime)) {
    const problem = `the feed does not bring the new dump up to the dataset's time, ${dataTimeOf(current)}`;
    throw stop ?? failure("unavailable", problem, "Try again later.");
  }
  if (!old || !fresh) return;
  const lost = [...old.gaps, { from: old.sequence + 1, to: Infinity }].reduce(withoutRange, fresh.gaps);
  if (lost.length > 0) {
    const problem = `the feed no longer has file ${describeGap(lost[0])}, which the dataset has and the new dump lacks`;
    throw failure("input", problem, "The dataset can be rebuilt when there is a later dump.");
  }
  // The last file's state file may be missing now, although it existed when the dataset got that file.
  if (freshTime < oldTime) await draft.change({ replication: { ...fresh, timestamp: old.timestamp } });
}

function changesets(count: number): string {
  return plural(count, "changeset");
}

function tooSmall(dump: string, other: string, [amount, expected]: string[]): RefusedDump {
  return new RefusedDump(dump, `it is much smaller than ${other}, with ${amount} against ${expected}`);
}
