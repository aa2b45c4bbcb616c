// The operations of the fault sweep. Each has a `start` that makes its first dataset, and a `run` that changes it.
// `overtake` is the work of another writer, who takes the lock while `run` is paused.
import { convert, sync } from "osm-changesets";
import { mergeShards } from "../../../dist/commands/merge-shards.js";
import { update } from "../../../dist/commands/update/update.js";
import { changeset, iso } from "../changesets.js";
import { tempFile } from "../cli.js";
import { bodiesFor, dumpAt, feedFiles, writeFeed } from "../feed.js";
import { markAsVersion1 } from "../older-rules.js";
import { rowsAt, timeAt } from "../site.js";

const opened = (id, minute, ...comments) => ({
  id,
  created: timeAt(minute) + 1000,
  closed: timeAt(minute + 1) + 1000,
  // In Kenya.
  lon: 37,
  comments: comments.map((each) => ({ date: timeAt(each) + 2000 })),
});
const YEAR = 365 * 24 * 60;
/** By minute 6, one old file has changed and one file is new. By minute 9, both have changed again. */
export const HISTORY = [opened(0, -YEAR - 900, 4, 7), opened(1, -900), opened(2, 4), opened(3, 7)];

const dumps = { 1: dumpOf(1), 2: dumpOf(2), 6: dumpOf(6), 9: dumpOf(9) };
const withInvalidRecord = tempFile(dumpAt(HISTORY, timeAt(6)).replace("</osm>", `${changeset("x")}</osm>`));
/** Its box is at sea, so it is outside every country. */
const WITH_ONE_AT_SEA = [...HISTORY, { ...opened(9, -1000), lon: 0 }];
const feeds = { 3: feedUntil(3), 6: feedUntil(6), 9: feedUntil(9) };

function dumpOf(minute) {
  return tempFile(dumpAt(HISTORY, timeAt(minute)));
}

function feedUntil(minute) {
  return writeFeed(feedFiles(bodiesFor(HISTORY, minute + 1)));
}

const QUICK = { threads: 1, retries: 0 };
const syncing = (minute, options) => (out) =>
  sync(out, { ...QUICK, maxAge: "9999w", dump: dumps[1], feed: feeds[minute], idsPerFile: 2, ...options });
const converting = (minute, options) => (out) => convert(dumps[minute], out, { ...QUICK, ...options });
const updating = (minute) => (out) => update(out, { ...QUICK, feed: feeds[minute] });

const NEWER_DUMP = { dump: dumps[2], refresh: "0s" };
const FLAT = { partitionBy: "none" };
/** An earlier `--since` than the dataset's needs the dump. */
const WIDER = { ...FLAT, since: "1999" };
/** The sweep takes `rebuilt` to mean that a dump was read. Here only `bytesRead` shows that. */
const narrowing = (minute) => async (out) => {
  const summary = await syncing(minute, WIDER)(out);
  return { ...summary, rebuilt: "bytesRead" in summary };
};
const ONE_FILE = { ...FLAT, idsPerFile: 1000, dump: tempFile(dumpAt(WITH_ONE_AT_SEA, timeAt(1))) };
const isFlat = ({ partitionColumns }) => partitionColumns.length === 0;

/**
 * `before` and `after` are the minutes whose rows the dataset has, or functions that give the rows.
 * Unless it `needsDump`, only damage may cause a rebuild.
 * `isDone` checks what the rows do not show. With `isStruckFrom`, only the steps from that one to the start of the
 * commit get faults, because the other operations cover the same lock, commit and recovery.
 */
export const OPERATIONS = {
  "the first build": {
    needsDump: true,
    before: undefined,
    after: 6,
    async start() {},
    run: syncing(6),
    overtake: syncing(9),
  },
  "following the feed": { before: 3, after: 6, start: syncing(3), run: syncing(6), overtake: syncing(9) },
  "a rebuild from a newer dump": {
    needsDump: true,
    before: 3,
    after: 6,
    start: syncing(3),
    run: syncing(6, NEWER_DUMP),
    overtake: syncing(9, NEWER_DUMP),
    // Following the feed without the dump is allowed, with a warning.
    isDone: ({ source }, warnings) => source.timestamp === iso(timeAt(2)) || /without a new dump/.test(warnings),
  },
  "a rebuild for changed options, with new changes in the feed": {
    needsDump: true,
    before: 3,
    after: 6,
    start: syncing(3, { since: "2000" }),
    run: syncing(6, WIDER),
    overtake: syncing(9, WIDER),
    isDone: isFlat,
    changesLayout: true,
  },
  "a rebuild for changed options, without new changes in the feed": {
    needsDump: true,
    before: 6,
    after: 6,
    start: syncing(6, { since: "2000" }),
    run: syncing(6, WIDER),
    overtake: syncing(9, WIDER),
    isDone: isFlat,
    changesLayout: true,
  },
  "a takeover": {
    before: 1,
    after: 6,
    start: converting(1, FLAT),
    run: syncing(6, { idsPerFile: 1 }),
    overtake: syncing(9, { idsPerFile: 1 }),
    isDone: ({ sync, options }) => sync !== undefined && options.idsPerFile === 1,
  },
  "convert over a dataset": {
    before: 1,
    after: 6,
    start: converting(1),
    // So that `_rejected.jsonl` is among the files.
    run: (out) => convert(withInvalidRecord, out, { ...QUICK, onError: "skip" }),
    overtake: converting(9),
    replaces: true,
  },
  update: {
    before: 1,
    after: 6,
    start: converting(1, { idsPerFile: 2 }),
    run: updating(6),
    overtake: updating(9),
    canRebuild: false,
  },
  "merge-shards": {
    before: 1,
    after: 6,
    async start(out) {
      await converting(1)(out);
      await stageShards(out);
    },
    run: (out) => mergeShards(out, { ...QUICK }),
    // A merge that has committed removes its shards.
    prepareRerun: stageShards,
    replaces: true,
    overtake: converting(9),
    isDone: isFlat,
    changesLayout: true,
  },
  "deriving again by newer rules": {
    before: () => rowsAt(WITH_ONE_AT_SEA, 6),
    after: 6,
    async start(out) {
      await syncing(6, ONE_FILE)(out);
      await markAsVersion1(out, { country: ["KE"] });
    },
    run: syncing(6, ONE_FILE),
    overtake: syncing(9, ONE_FILE),
    isDone: ({ options }) => options.rulesVersion > 1,
    isStruckFrom: ({ name }) => name.startsWith("localCopy"),
  },
  "convert from the dataset itself": {
    before: 6,
    after: 6,
    start: (out) => convert(withInvalidRecord, out, { ...QUICK, onError: "skip", idsPerFile: 2 }),
    // A manifest's name needs no look at the store, so the first store that is opened is the one that is written.
    run: (out) => convert(`${out}/_manifest.json`, out, { ...QUICK, ...FLAT }),
    overtake: converting(9),
    isDone: (manifest) => isFlat(manifest) && manifest.skipped === 1,
    changesLayout: true,
    canRebuild: false,
  },
  "changed options that the stored rows can meet": {
    before: 6,
    after: 6,
    start: syncing(6),
    run: narrowing(6),
    overtake: narrowing(9),
    isDone: isFlat,
    changesLayout: true,
  },
};

async function stageShards(out) {
  for (const index of [0, 1]) await converting(6, { ...FLAT, shard: `${index}/2` })(out);
}
