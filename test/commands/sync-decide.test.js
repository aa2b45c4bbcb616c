// The tables "Recovery from problems" and "What it prints" of the manual, row by row, without files or processes.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { damage, failure, OsmChangesetsError } from "../../dist/base/errors.js";
import { exitCodeOf } from "../../dist/cli/exit.js";
import { failureAfter, RefusedDump } from "../../dist/commands/sync/attempts.js";
import { afterFailure, decide, endsRun } from "../../dist/commands/sync/decide.js";
import { decideOnHole } from "../../dist/commands/sync/follow.js";
import { wantedOptions } from "../../dist/commands/sync/options.js";
import { outcomeOfFailure, outcomeOfSuccess } from "../../dist/commands/sync/outcome.js";
import { ProblemLog } from "../../dist/commands/sync/problem-log.js";
import { RefusedCommit } from "../../dist/dataset/commit/proof.js";
import { tableFields } from "../../dist/tables/changesets/table.js";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const NOW = Date.UTC(2026, 0, 20);
const ago = (millis) => new Date(NOW - millis).toISOString();
const moment = (millis) => ({ feed: NOW - millis, machine: NOW - millis });

const options = wantedOptions({ table: {} });
const GOAL = {
  options,
  dump: "dump",
  storedDump: "dump",
  isDumpGiven: false,
  isOwnFeed: true,
  refreshSeconds: 30 * 86_400,
};
const DATASET = {
  columns: tableFields(options),
  options: JSON.parse(JSON.stringify(options)),
  source: { timestamp: ago(10 * DAY) },
  replication: { timestamp: ago(10 * MINUTE), gaps: [] },
  sync: { dump: "dump", records: 100 },
};
const SITUATION = {
  dataset: DATASET,
  damaged: [],
  hasSuccessFile: true,
  attempts: {},
  now: moment(0),
  position: "agrees",
};

const dumpOf = (age) => ({ label: "dump", time: NOW - age, attemptKey: "key" });
const [OLDER, SAME, NEWER] = [20 * DAY, 10 * DAY, 3 * DAY].map(dumpOf);
const WITH_GAP = { ...DATASET, replication: { ...DATASET.replication, gaps: [{ from: 7, to: 7 }] } };
const PARTIAL = { ...DATASET, source: { ...DATASET.source, partial: true } };
const MISSING = [{ path: "part-0.parquet", problem: "is missing" }];
const [DUE, NEVER] = [{ refreshSeconds: 86_400 }, { refreshSeconds: Infinity }];
const KEEP_USER = { options: { ...options, keepUser: true } };
const FLAT = { options: { ...options, partitionBy: "none" } };
const DERIVING = { options: wantedOptions({ table: { derive: ["editor"] } }) };
const withRules = (rulesVersion) => ({
  ...DATASET,
  options: { ...DATASET.options, derive: DERIVING.options.derive, rulesVersion },
});
const OUTAGE = failure("unavailable", "the server answered 503");
const BAD_CHECKSUM = failure("input", "the MD5 checksum is wrong");
const FULL_DISK = new OsmChangesetsError({ code: "dataset", problem: "no space" }, { cause: { code: "ENOSPC" } });

/** A newer dump whose rebuild has failed `count` times, the last one `age` ago. */
function failed(error, count, age, key = "key") {
  let attempts = {};
  for (let tries = 0; tries < count; tries++) attempts = { failed: failureAfter(attempts, key, error, moment(age)) };
  return { dump: NEWER, attempts };
}

function inWords({ kind, reason, error, retriesGaps, sync }) {
  const details = [
    reason,
    error?.message,
    error?.details.advice,
    retriesGaps && "and gaps",
    sync && `dump ${sync.dump}`,
  ];
  return [kind, ...details].filter(Boolean).join(" | ");
}

/** Each case is what differs from SITUATION, what differs from GOAL, and the action in words. */
const HEALING = {
  "nothing is there": [
    [{ dataset: undefined }, {}, "inspect-dump"],
    [{ dataset: undefined, dump: { ...SAME, attemptKey: undefined } }, {}, "fetch-checksum"],
    [{ dataset: undefined, dump: SAME }, {}, "rebuild | there is no dataset yet"],
    [{ dataset: undefined, dumpError: OUTAGE }, {}, "stop | the server answered 503"],
    [{ hasRebuilt: true }, { refreshSeconds: 0 }, "stop"],
  ],
  "a dataset is there": [
    [{}, {}, "follow"],
    [{ hasFollowed: true }, {}, "stop"],
    [{ dataset: { ...DATASET, sync: undefined } }, {}, "take-over | dump dump"],
    [{}, { storedDump: "other", isDumpGiven: true }, "inspect-dump"],
    [{ dump: SAME }, { storedDump: "other", isDumpGiven: true }, "follow | dump other"],
    [{ dumpError: OUTAGE }, { storedDump: "other", isDumpGiven: true }, "follow"],
  ],
  "its dump is older than --refresh": [
    [{}, DUE, "inspect-dump"],
    [{ dump: SAME }, DUE, "follow"],
    [{ dump: NEWER }, DUE, "rebuild | the dataset's dump is 10 days old"],
    [{ dump: NEWER }, NEVER, "follow"],
  ],
  "an option has changed": [
    [{ dump: SAME }, KEEP_USER, "rebuild | --keep-user was off and is now on"],
    [{}, FLAT, "rewrite | --partition-by was year and is now none"],
    [{ damaged: MISSING }, FLAT, "inspect-dump"],
    [afterFailure({ kind: "rewrite" }, damage("bad checksum")), FLAT, "inspect-dump"],
    [afterFailure({ kind: "rewrite" }, FULL_DISK), FLAT, "follow"],
    [{ ...afterFailure({ kind: "rewrite" }, FULL_DISK), hasFollowed: true }, FLAT, "stop | no space"],
    [{ dumpError: OUTAGE }, KEEP_USER, "follow"],
    [{ dumpError: OUTAGE, hasFollowed: true }, KEEP_USER, "stop | the server answered 503"],
  ],
  "the dataset has other rules for derived columns": [
    [{ dataset: withRules(1) }, { ...DERIVING, ...DUE }, "derive-again"],
    [{ dataset: withRules(1), followError: FULL_DISK, hasFollowed: true }, DERIVING, "stop | no space"],
    [{ dataset: withRules(1), damaged: MISSING }, DERIVING, "inspect-dump"],
    [{ dataset: withRules(99), dump: SAME }, DERIVING, /^rebuild \| the version of the rules .* was 99/],
  ],
  "only a part of its dump was read": [
    [{ dataset: PARTIAL }, {}, "follow"],
    [{ dataset: PARTIAL, dump: SAME }, { assumeSorted: false }, /^rebuild \| the dataset was built from a part/],
    [{}, { assumeSorted: false }, "follow"],
  ],
  "a file of the feed is missing or corrupt": [
    [{ hasFollowed: true, followError: failure("unavailable", "file 7 is missing") }, {}, "stop | file 7 is missing"],
  ],
  "there is a gap": [
    [{ dataset: WITH_GAP }, NEVER, "inspect-dump"],
    [{ dataset: WITH_GAP, dump: SAME }, NEVER, "follow | and gaps"],
    [{ dataset: WITH_GAP, dump: SAME, attempts: { gapsTriedAt: moment(29 * MINUTE) } }, NEVER, "follow"],
    [{ dataset: WITH_GAP, dump: SAME, attempts: { gapsTriedAt: moment(30 * MINUTE) } }, NEVER, "follow | and gaps"],
    [{ dataset: WITH_GAP, dump: NEWER }, NEVER, "find-gap-end"],
    [{ dataset: WITH_GAP, dump: NEWER, gapEnd: NEWER.time + 1 }, NEVER, "follow | and gaps"],
    [{ dataset: WITH_GAP, dump: NEWER, gapEnd: NEWER.time }, NEVER, "rebuild | it closes the gap at file 7"],
  ],
  "the dump is older, empty, without a timestamp or too small": [
    [{ dump: OLDER }, DUE, /^skip-dump \| the dump dump was refused: .* older than the dataset's own/],
    [failed(new RefusedDump("dump", "it is empty"), 1, 99 * DAY), DUE, /^skip-dump .* empty .* again when it changes/],
    [failed(new RefusedDump("dump", "it is empty"), 1, 0, "changed"), DUE, /^rebuild/],
    [{ dumpError: new RefusedDump("dump", "it is empty") }, DUE, "follow"],
  ],
  "the dump is damaged, or its checksum is wrong": [
    [failed(BAD_CHECKSUM, 1, 23 * HOUR), DUE, /^skip-dump \| the MD5 checksum is wrong \| .* again in 1 h 0 min/],
    [failed(BAD_CHECKSUM, 1, DAY), DUE, /^rebuild/],
    [failed(BAD_CHECKSUM, 1, 0, "changed"), DUE, /^rebuild/],
    [failed(BAD_CHECKSUM, 2, 47 * HOUR), DUE, /^skip-dump/],
    [failed(BAD_CHECKSUM, 2, 2 * DAY), DUE, /^rebuild/],
    [failed(BAD_CHECKSUM, 9, 7 * DAY), DUE, /^rebuild/],
  ],
  "the rebuild fails for the network or the disk, or is killed": [
    OUTAGE,
    FULL_DISK,
    failure("failed", "cut off"),
  ].flatMap((error) => [
    [failed(error, 1, 0), DUE, /^rebuild/],
    [failed(error, 2, 59 * MINUTE), DUE, /^skip-dump/],
    [failed(error, 2, HOUR), DUE, /^rebuild/],
    [failed(error, 3, 119 * MINUTE), DUE, /^skip-dump/],
    [failed(error, 3, 2 * HOUR), DUE, /^rebuild/],
  ]),
  "the feed has lost a file that the dataset has and the new dump lacks": [
    [failed(failure("input", "the feed no longer has file 7"), 1, HOUR), DUE, /^skip-dump \| the feed no longer/],
    [failed(failure("input", "the feed no longer has file 7"), 1, HOUR, "later"), DUE, /^rebuild/],
  ],
  "the feed has been renumbered, or no longer reaches back": [
    [{ position: "renumbered", dump: NEWER }, {}, "rebuild | the dataset's position in the feed is lost"],
    [{ position: "renumbered", dump: SAME }, {}, "follow"],
    [{ position: failure("input", "not the feed"), dump: NEWER }, {}, /^rebuild/],
    [{ position: failure("input", "not the feed"), dump: NEWER }, { ...FLAT, isOwnFeed: false }, "stop | not the feed"],
    [{ position: OUTAGE, dump: NEWER }, {}, "stop | the server answered 503"],
    [{ position: failure("input", "not the feed"), dump: SAME }, {}, "stop | not the feed"],
    [{ hasFollowed: true, followError: failure("input", "too short"), dump: NEWER }, {}, "rebuild | too short"],
    [{ hasFollowed: true, followError: failure("input", "too short"), dump: SAME }, {}, "stop | too short"],
  ],
  "a file of the dataset is missing or has the wrong size": [
    [{ damaged: MISSING }, NEVER, "inspect-dump"],
    [{ damaged: MISSING, dump: SAME }, NEVER, "rebuild | part-0.parquet is missing"],
    [{ damaged: MISSING, ...failed(OUTAGE, 2, 0) }, NEVER, /^skip-dump/],
    [{ damaged: MISSING, dumpError: OUTAGE }, NEVER, "stop | the server answered 503"],
    [{ damaged: MISSING, hasRebuilt: true }, NEVER, /^stop \| .*lost/],
  ],
  "a file that the feed changes is damaged": [
    [{ hasFollowed: true, followError: damage("bad checksum"), dump: SAME }, {}, "rebuild | bad checksum"],
    [
      { hasFollowed: true, followError: damage("bad checksum"), dumpError: OUTAGE },
      {},
      /^stop \| bad checksum \| .*not be rebuilt: the server answered 503/,
    ],
    [{ hasFollowed: true, followError: FULL_DISK, dump: SAME }, {}, "stop | no space"],
    [{ hasFollowed: true, followError: failure("dataset", "in the way"), dump: SAME }, {}, "stop | in the way"],
  ],
  "only _SUCCESS is missing": [[{ hasSuccessFile: false }, {}, "follow | dump dump"]],
  "a dataset of convert's follows another feed": [
    [{}, { ...DUE, dump: undefined }, /^skip-dump \| .* not known .* Pass --dump/],
    [{ position: "renumbered" }, { dump: undefined }, "follow"],
    [{ damaged: MISSING }, { dump: undefined }, /^skip-dump \| .* Pass --dump/],
  ],
};

describe("what sync does when", () => {
  for (const [situation, cases] of Object.entries(HEALING))
    it(situation, () => {
      for (const [index, [state, goal, expected]] of cases.entries()) {
        const action = inWords(decide(Object.freeze({ ...SITUATION, ...state }), { ...GOAL, ...goal }));
        (expected instanceof RegExp ? assert.match : assert.equal)(action, expected, `case ${index}: ${action}`);
      }
    });

  it("a step fails: only a lost lock or a failed commit ends the run", () => {
    for (const error of [OUTAGE, FULL_DISK, damage("bad checksum")])
      assert.deepEqual([endsRun(error, false), endsRun(error, true)], [false, true]);
    for (const error of [LOCKED, new RefusedCommit({ label: "out" }, "it has changed")])
      assert.ok(endsRun(error, false));
  });

  it("the feed is not yet an hour past a missing file, or is", () => {
    const decisions = [59 * MINUTE, HOUR, 11 * DAY].map((age) => decideOnHole(NOW - age, NOW, SAME.time));
    assert.deepEqual(decisions, ["stop", "record", "ignore"]);
  });
});

const OLD_DATA = { dataset: { ...DATASET, replication: { timestamp: ago(7 * HOUR) } } };
const LOCKED = failure("locked", "it is locked");

/** Each case is a run that has the same problem at each of `hours`, and its exit code and output at each. */
const PRINTING = {
  "the lock is held, the network is down, or a file of the feed is late": [
    [{ error: LOCKED }, [0, 5], ["75", "75"]],
    [{ error: OUTAGE }, [0, 5], ["75", "75"]],
  ],
  "the same, and the data is older than --max-age": [
    [{ error: LOCKED, ...OLD_DATA }, [0, 23, 24], ["1 it is locked", "1", "1 it is locked"]],
    [{ error: OUTAGE }, [5, 6], ["75", "1 the server answered 503"]],
  ],
  "the same, and the first run or a change of options has failed for that long": [
    [{ error: OUTAGE, dataset: undefined }, [0, 6, 7], ["75", "75", "1 the server answered 503"]],
    [{ error: OUTAGE, dumpError: OUTAGE }, [-9, -3, -2], ["75", "75", "1 the server answered 503"]],
  ],
  "the feed's head is older than --max-age": [[{ headTime: NOW }, [6, 7, 8], ["0", /^0 the feed .* no new file/, "0"]]],
  "a dump that was due is refused or damaged": [
    [{ dumpError: BAD_CHECKSUM }, [0, 23, 24], [/^0 continued without .* MD5/, "0", /^0 continued without/]],
  ],
  "a dump that was due is out of reach for a day": [
    [{ dumpError: OUTAGE }, [0, 23, 24, 25], ["0", "0", /^0 continued without .* 503/, "0"]],
  ],
  "the dataset was damaged, and has been rebuilt": [
    [
      { repaired: damage("part-0.parquet is missing") },
      [0, 1],
      ["0 rebuilt the dataset, because part-0.parquet is missing", "0"],
    ],
  ],
  "the dataset is damaged, and cannot be rebuilt": [OUTAGE, failure("usage", "no --dump")].map((error) => [
    { error, damaged: MISSING },
    [0, 1],
    ["1 the dataset is damaged: part-0.parquet is missing", "1"],
  ]),
  "anything else": [[{ error: FULL_DISK }, [0, 1, 24], ["1 no space", "1", "1 no space"]]],
};

describe("what sync --quiet prints when", () => {
  for (const [situation, cases] of Object.entries(PRINTING))
    it(situation, () => {
      for (const [{ error, headTime, ...seen }, hours, expected] of cases) {
        let sightings = {};
        for (const [index, hour] of hours.entries()) {
          const log = new ProblemLog(sightings, NOW + hour * HOUR);
          const rest = [
            { dataset: DATASET, ...seen },
            { maxAge: 6 * 3600, isUnattended: true, log },
          ];
          const success = { summary: { warnings: [] }, feed: "feed", headTime: headTime ?? log.now };
          const outcome = error ? outcomeOfFailure(error, ...rest) : outcomeOfSuccess(success, ...rest);
          sightings = log.sightings(!error);
          const printed = error ? (outcome.shouldPrint ? [outcome.error.message] : []) : outcome.quietWarnings;
          const actual = [error ? exitCodeOf(outcome.error) : 0, ...printed].join(" ");
          (expected[index] instanceof RegExp ? assert.match : assert.equal)(
            actual,
            expected[index],
            `${hour}: ${actual}`,
          );
        }
      }
    });
});
