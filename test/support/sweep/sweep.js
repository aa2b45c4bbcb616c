// Injects each fault at each step of each operation, and checks the dataset afterwards.
import assert from "node:assert/strict";
import { after, before, it } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { Random } from "#generators/random.js";
import { failure } from "../../../dist/base/errors.js";
import { verify } from "../../../dist/commands/verify/verify.js";
import { stores } from "../../../dist/storage/open-store.js";
import { SEEDED } from "../changesets.js";
import { sha256, tempPath, writeAt } from "../cli.js";
import { readRows } from "../duckdb.js";
import { rowsAt } from "../site.js";
import { FOLLOWING_DIFFS } from "./edits.js";
import { HISTORY, OPERATIONS } from "./operations.js";
import { hasJournal, LEASE, SCRATCH, STAGE } from "./places.js";
import { inSteps } from "./steps.js";

const OVERTAKEN = 9;

/** Each gets the call of its step, and `stage` for what it needs beyond that. `stage.fails` picks later steps that fail. */
const FAULTS = {
  // Nothing more reaches the store, which is also what an outage looks like.
  "a kill": (_, stage) => stage.failFromNowOn(() => true),
  "one error": (_, stage) => Promise.reject(stage.error()),
  "errors from then on": (_, stage) => stage.failFromNowOn(({ isChange }) => isChange),
  "a lost reply": (call, stage) => call().then(() => Promise.reject(stage.error())),
  "a pause": (call, stage) => stage.overtake().then(call),
  "a lost staged file": (call, stage) => stage.loseStagedFile().then(call),
};
/** Before a read, these faults would have the same effect as before the next change. */
const ONLY_AT_CHANGES = ["a kill", "errors from then on", "a lost reply", "a lost staged file"];

function isWorthTrying(fault, { isChange, hasStaged }) {
  if (fault === "a lost staged file" && !hasStaged) return false;
  return isChange || !ONLY_AT_CHANGES.includes(fault);
}

/** @param share of the cases to try. Below 1, they are a seeded sample, from every second operation. */
export function sweep(Place, share) {
  const place = new Place();
  /** Wraps the next store that is opened. */
  let around;
  let clockSkew = 0;
  let cases = 0;
  const [{ open }, { now }, { XDG_CACHE_HOME }] = [stores, Date, process.env];
  before(() => {
    stores.open = async (location, options) => {
      if (location !== place.location) return open(location, options);
      const store = around ? inSteps(place.open(), around) : place.open();
      around = undefined;
      return store;
    };
    Date.now = () => now() + clockSkew;
    process.env.XDG_CACHE_HOME = `${SCRATCH}/cache`;
  });
  after(() => {
    [stores.open, Date.now, process.env.XDG_CACHE_HOME] = [open, now, XDG_CACHE_HOME];
  });

  const rowsByMinute = memoize((minute) => (typeof minute === "number" ? rowsAt(HISTORY, minute) : (minute?.() ?? [])));
  const rowsOfFiles = memoize((_, files) => {
    const folder = tempPath();
    for (const [path, bytes] of files) writeAt(`${folder}/${path}`, bytes);
    return files.length === 0 ? [] : readRows(folder, "1");
  });

  /** Checks that the dataset has the rows of one of `minutes`, as DuckDB reads them, and returns that minute. */
  async function expectRowsOf({ rowsAt = rowsByMinute }, minutes) {
    const files = [...place.files].filter(([path]) => path.endsWith(".parquet"));
    const rows = await rowsOfFiles(fingerprint(files), files);
    for (const minute of minutes) if (isDeepStrictEqual(rows, await rowsAt(minute))) return minute;
    assert.fail(
      `the rows are not those of minute ${minutes.join(" or ")}: ${rows.map((row) => Object.values(row)[0])}`,
    );
  }

  function manifestOf(files) {
    return files.has("_manifest.json") ? JSON.parse(files.get("_manifest.json")) : undefined;
  }

  function timeOf(files) {
    const manifest = manifestOf(files);
    return manifest ? Date.parse(manifest.replication?.timestamp ?? manifest.source.timestamp) : 0;
  }

  /** `verify` finishes a commit first, as any command does. */
  async function problemsOf() {
    try {
      return (await verify(place.location, { threads: 1 })).problems;
    } catch (error) {
      if (/is not a dataset/.test(error.message)) return [];
      // A commit that cannot be finished is reported once, and undone.
      assert.match(error.message, /was refused: the new .* was lost/);
      return problemsOf();
    }
  }

  function newStagedFiles() {
    return place.staged().filter((path) => path.endsWith(".tmp") && !path.includes("/old-"));
  }

  /** Runs the operation with a fault at step `at`. Without one, it returns the steps. */
  async function strike(operation, initial, fault, at) {
    place.files = initial;
    // Windows judges a lock by its age, so an earlier case's jump of the clock would make a new lock look dead.
    clockSkew = 0;
    const run = { steps: [], allowed: [operation.before, ...(operation.between ?? []), operation.after] };
    let fails = () => false;
    const stage = {
      error: () =>
        place.location.startsWith("s3:")
          ? failure("unavailable", "the server did not answer")
          : Object.assign(new Error("EIO: i/o error, call"), { code: "EIO" }),
      async failFromNowOn(which) {
        fails = which;
        throw stage.error();
      },
      async overtake() {
        // A lease that is still the initial one is that of a killed run.
        const isInitialLease = initial.has(LEASE) && initial.get(LEASE) === place.files.get(LEASE);
        const wasHeld = place.expireLock() && !isInitialLease;
        clockSkew += 180_000;
        await operation.overtake(place.location);
        // A conversion that gets the lock afterwards replaces whatever is there.
        run.allowed = wasHeld || !operation.replaces ? [OVERTAKEN] : [OVERTAKEN, operation.after];
      },
      async loseStagedFile() {
        // Until the commit has looked at its stage, a loss must leave the old dataset whole.
        const isChecked = hasJournal(initial) || (hasJournal(place.files) && hasListedStage(run.steps.slice(0, at)));
        run.mayBeBeyondUndo = isChecked && !operation.changesLayout;
        const staged = newStagedFiles();
        if (staged.length > 0) place.lose(staged[at % staged.length]);
      },
    };
    let striking;
    around = async (step, call) => {
      const number = run.steps.length;
      if (fault) run.steps.push(step);
      else run.steps.push({ ...step, hasJournal: hasJournal(place.files), hasStaged: newStagedFiles().length > 0 });
      if (number === at) {
        // A process that is paused is paused in all of its lanes.
        const resumed = deferred();
        striking = resumed.promise;
        const resume = () => {
          resumed.resolve();
          return call();
        };
        return FAULTS[fault](resume, stage).finally(resumed.resolve);
      }
      await striking;
      if (fails(step)) throw stage.error();
      return call();
    };
    run.summary = await operation.run(place.location).catch((error) => {
      assert.equal(error.name, "OsmChangesetsError", error.stack);
      assert.doesNotMatch(String(error.cause), /^(Type|Range|Reference|Assertion)Error/);
    });
    fails = () => true;
    place.endHolder();
    return run;
  }

  async function expectSafe(operation, initial, { summary, allowed, mayBeBeyondUndo }, checked) {
    const left = place.files;
    const isOvertaken = allowed[0] === OVERTAKEN;
    if (summary) {
      assert.ok(operation.needsDump || !summary.rebuilt, "it took a dump, though nothing was damaged");
      assert.ok(!hasJournal(left) && left.has("_SUCCESS"), "it succeeded with its commit unfinished");
      await expectRowsOf(operation, isOvertaken ? allowed : [operation.after]);
      if (!isOvertaken)
        assert.ok(operation.isDone?.(manifestOf(left), summary.warnings) ?? true, "it did not do its work");
    }
    // Many cases leave the same files, and these need to be checked only once.
    const key = `${allowed} ${mayBeBeyondUndo} ${fingerprint(significant(left))}`;
    if (checked.has(key)) return;
    checked.add(key);

    const problems = await problemsOf();
    // Once an old file has been overwritten, the loss of a new file cannot be repaired. But it must be reported.
    if (mayBeBeyondUndo && problems.length > 0 && !summary) {
      assert.ok(!place.files.has("_SUCCESS"));
      if (operation.canRebuild === false) return assert.rejects(operation.run(place.location), /is damaged/);
    } else {
      assert.deepEqual(problems, []);
      await expectRowsOf(operation, allowed);
      assert.ok(timeOf(place.files) >= timeOf(initial), "the data's time went back");
    }
    if (!isOvertaken) await operation.prepareRerun?.(place.location);
    const { rebuilt } = await operation[isOvertaken ? "overtake" : "run"](place.location);
    assert.ok(
      operation.needsDump || problems.length > 0 || !rebuilt,
      "the next run took a dump, though nothing was damaged",
    );
    assert.deepEqual(await problemsOf(), []);
    await expectRowsOf(operation, [isOvertaken ? OVERTAKEN : operation.after]);
    if (isOvertaken) return;
    assert.ok(operation.isDone?.(manifestOf(place.files), "") ?? true, "the next run did not do the work");
  }

  async function tryEach(operation, initial, steps, from = 0) {
    const [random, checked] = [new Random(SEEDED.seed + steps.length), new Set()];
    for (const [at, step] of steps.entries())
      for (const fault of Object.keys(FAULTS)) {
        if (at < from || !isWorthTrying(fault, step) || !random.chance(share * (operation.share ?? 1))) continue;
        cases++;
        try {
          await expectSafe(operation, initial, await strike(operation, initial, fault, at), checked);
        } catch (error) {
          throw new Error(`${fault} at step ${at}, ${step.name}: ${error.message}`, { cause: error });
        }
      }
  }

  for (const [index, [name, operation]] of Object.entries({ ...OPERATIONS, edits: FOLLOWING_DIFFS }).entries()) {
    if (share < 1 && index % 2 !== Number(place.location.startsWith("s3:"))) continue;
    it(`${name}, and the recovery from it`, async (context) => {
      cases = 0;
      place.files = [];
      await operation.start(place.location);
      const initial = place.files;
      const { steps, summary } = await strike(operation, initial);
      assert.ok(summary);
      if (operation.isStruckFrom) {
        const [from, commit] = [steps.findIndex(operation.isStruckFrom), steps.findIndex((step) => step.hasJournal)];
        assert.ok(from >= 0 && from < commit);
        await tryEach(operation, initial, steps.slice(0, commit + 1), from);
        return context.diagnostic(`${cases} cases`);
      }
      await tryEach(operation, initial, steps);

      // The run to recover from is killed between the moves of its first commit.
      const firstMove = steps.findIndex((step) => step.hasJournal && /^move .*\/stage\//.test(step.name));
      await strike(operation, initial, "a kill", firstMove + 1);
      const killed = place.files;
      assert.ok(hasJournal(killed));
      const recovery = (await strike(operation, killed)).steps;
      // What comes after the journal is gone and the stage is cleared has been tried above.
      await tryEach(operation, killed, recovery.slice(0, recovery.findIndex((step) => !step.hasJournal) + 5));
      context.diagnostic(`${cases} cases`);
    });
  }
}

/** Whether the stage has been listed since the last journal was written. */
function hasListedStage(steps) {
  const names = steps.map(({ name }) => name);
  return names.lastIndexOf(`list ${STAGE.slice(0, -1)}`) > names.findLastIndex((name) => name.startsWith("end "));
}

function deferred() {
  const result = {};
  result.promise = new Promise((resolve) => Object.assign(result, { resolve }));
  return result;
}

function memoize(compute) {
  const results = new Map();
  return (key, ...rest) => (results.has(key) ? results : results.set(key, compute(key, ...rest))).get(key);
}

function fingerprint(files) {
  return sha256(String(files.map(([path, bytes]) => `${path} ${sha256(bytes)}`).sort()));
}

/** The files without what differs from run to run: random names, times of writing, and what no journal refers to. */
function significant(files) {
  const isPending = hasJournal(files);
  return [...files]
    .filter(([path]) => path !== LEASE && (isPending || !path.includes("/stage/")))
    .map(([path, bytes]) => [
      path.replace(/[0-9a-f-]{36}\.tmp/, ""),
      path.endsWith("journal.json") ? "" : bytes.toString("latin1").replace(/"writtenAt": "[^"]*"|"machine":\d+/g, ""),
    ])
    .concat([["has a journal", String(isPending)]]);
}
