import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { acquireLock } from "../../../dist/dataset/lock/lock.js";
import { openDataset } from "../../../dist/dataset/open.js";
import { withStore } from "../../../dist/storage/open-store.js";
import { changeset, osm } from "../../support/changesets.js";
import {
  converted,
  editManifest,
  manifestOf,
  parquetSnapshot,
  refuse,
  run,
  SAMPLE,
  snapshot,
  start,
  succeed,
  tempFile,
  tempPath,
  waitUntil,
  writeAt,
} from "../../support/cli.js";
import { inYears, stateOf } from "../../support/commits.js";
import { literal, parquetFiles, readIds, sql } from "../../support/duckdb.js";
import { LONG, LONG_ONLY } from "../../support/long.js";
import { NEEDS_LINKS, NEEDS_SIGNALS } from "../../support/system.js";

const OLD = inYears({ 1: 2009, 2: 2010 });
const NEW = inYears({ 3: 2010, 4: 2011 });
const [{ out: oldDataset }, { out: newDataset }] = [await converted(OLD), await converted(NEW)];

const opened = (folder) => withStore(folder, {}, openDataset);

function copyOfOld() {
  const out = tempPath();
  cpSync(oldDataset, out, { recursive: true });
  return out;
}

/** Starts a conversion that holds the folder until its standard input ends. */
async function startHolding(out, input = "-", options = {}) {
  const holder = start(["convert", input, out], options);
  await waitUntil(() => existsSync(join(out, ".osm-changesets/stage")));
  return holder;
}

describe("running again", () => {
  it("replaces the dataset, stale years too, and nothing else", async () => {
    const out = copyOfOld();
    const notes = [writeAt(join(out, "README"), "mine"), writeAt(join(out, "opened_year=2010/notes.txt"), "mine")];
    await succeed(["convert", NEW, out]);
    for (const path of notes) rmSync(path);
    assert.deepEqual(stateOf(out), stateOf(newDataset));
  });

  it("on Windows, waits for a reader that blocks a rename or a removal", async () => {
    const out = copyOfOld();
    await succeed(["convert", NEW, out], { preload: "platform.js", env: { PLATFORM: "windows blocked" } });
    assert.deepEqual(stateOf(out), stateOf(newDataset));
  });

  it("replaces a damaged file of its own", async () => {
    const out = copyOfOld();
    truncateSync(join(out, "opened_year=2009/part-0.parquet"), 10);
    await succeed(["convert", NEW, out]);
    assert.deepEqual(stateOf(out), stateOf(newDataset));
  });

  it("refuses foreign Parquet files, and --overwrite replaces only those", async () => {
    const out = copyOfOld();
    writeAt(join(out, "theirs/deep/a.parquet"), "theirs");
    const kept = writeAt(join(out, "theirs/a.csv"), "theirs");
    await sql(`copy (select 1) to ${literal(join(out, "opened_year=2009/part-0.parquet"))}`);
    const before = snapshot(out);
    await refuse(
      ["convert", NEW, out],
      1,
      /did not write: opened_year=2009\/part-0\.parquet, theirs\/deep\/a\.parquet\n.*--overwrite/,
    );
    assert.deepEqual(snapshot(out), before);
    await succeed(["convert", NEW, out, "--overwrite"]);
    assert.deepEqual([parquetSnapshot(out), readFileSync(kept, "utf8")], [parquetSnapshot(newDataset), "theirs"]);
  });

  it("never replaces another tool's manifest or log, or writes through a link", NEEDS_LINKS, async () => {
    const [withManifest, withLog, withLink, elsewhere] = [tempPath(), tempPath(), copyOfOld(), tempPath()];
    writeAt(join(withManifest, "_manifest.json"), '{"theirs": true}');
    await refuse(["convert", NEW, withManifest, "--overwrite"], 1, /not a valid manifest of osm-changesets/);
    writeAt(join(withLog, "_rejected.jsonl"), "theirs");
    await refuse(
      ["convert", tempFile(osm(changeset("x"))), withLog, "--overwrite", "--on-error", "skip"],
      1,
      /_rejected\.jsonl is in the way/,
    );
    mkdirSync(elsewhere);
    symlinkSync(elsewhere, join(withLink, "opened_year=2011"));
    await refuse(["convert", NEW, withLink], 1, /opened_year=2011 is a link/);
    assert.deepEqual(
      [withManifest, withLog, elsewhere].map((folder) => readdirSync(folder)),
      [["_manifest.json"], ["_rejected.jsonl"], []],
    );
    await refuse(["convert", NEW, OLD], 1, /is a file, and the output must be a folder/);
  });

  it("refuses a manifest that names a path outside its folder, or has a newer version", async () => {
    const out = copyOfOld();
    const outside = writeAt(join(out, "../../part-0.parquet"), "theirs");
    for (const path of ["../../part-0.parquet", outside, "a=1/../../part-0.parquet"]) {
      editManifest(out, (manifest) => Object.assign(manifest.files[0], { path }));
      await refuse(
        ["convert", NEW, out, "--overwrite"],
        1,
        /files\.0\.path: is not the path of a data file within the folder/,
      );
    }
    assert.ok(existsSync(outside));
    editManifest(out, (manifest) => Object.assign(manifest, { formatVersion: 5 }));
    await refuse(["convert", NEW, out], 1, /format version 5.*\nUpgrade/);
  });
});

describe("a failure leaves the old dataset or the new", () => {
  for (const FAULT of ["kill", "full"]) {
    it(`at every step of the commit: ${FAULT} [long]`, FAULT === "kill" ? {} : LONG_ONLY, async () => {
      const [before, after] = [stateOf(oldDataset), stateOf(newDataset)];
      const wholeFiles = [...Object.values(parquetSnapshot(oldDataset)), ...Object.values(parquetSnapshot(newDataset))];
      const outcomes = [];
      for (let step = LONG ? 1 : 10; ; step += LONG ? 1 : 11) {
        const out = copyOfOld();
        const { code, stderr } = await run(["convert", NEW, out, "--threads", "1"], {
          preload: "faults.js",
          env: { FAULT, FAULT_AT: String(step) },
        });
        if (!stderr.includes("fault struck")) break;
        if (FAULT === "full" && code !== 0) assert.match(stderr, /error: cannot write to .*: no space left on device/);
        for (const checksum of Object.values(parquetSnapshot(out)))
          assert.ok(wholeFiles.includes(checksum), `step ${step}`);
        if (existsSync(join(out, "_SUCCESS"))) {
          assert.deepEqual(
            parquetSnapshot(out),
            Object.fromEntries(manifestOf(out).files.map((file) => [file.path, file.sha256])),
            `step ${step}`,
          );
        }

        const isNew = (await opened(out)).files[0].minId === 3;
        assert.deepEqual(stateOf(out), isNew ? after : before, `step ${step}`);
        assert.ok(isNew || code !== 0, `step ${step}`);
        outcomes.push(isNew ? "new" : "old");
      }
      assert.match(outcomes.join(" "), LONG ? /^(old ){10,}(new ){10,}new$/ : /^(old )+(new )*new$/);
    });
  }

  it("when a worker crashes", async () => {
    const out = copyOfOld();
    await refuse(["convert", SAMPLE, out], 1, /a worker thread crashed.*\n.*is unchanged/, {
      preload: "faults.js",
      env: { FAULT: "worker" },
    });
    assert.deepEqual(snapshot(out), snapshot(oldDataset));
  });

  for (const [signal, code] of [
    ["SIGINT", 130],
    ["SIGTERM", 143],
  ]) {
    it(`after ${signal}, whatever the input is waiting for`, NEEDS_SIGNALS, async () => {
      const pipe = tempPath("pipe");
      execFileSync("mkfifo", [pipe]);
      for (const input of process.platform === "linux" ? ["-", pipe] : ["-"]) {
        const out = copyOfOld();
        const { child, done } = await startHolding(out, input);
        child.stdin.write(readFileSync(SAMPLE));
        child.kill(signal);
        assert.equal((await done).code, code);
        assert.deepEqual(snapshot(out), snapshot(oldDataset));
      }
    });
  }
});

describe("one writer at a time", () => {
  it("a second exits 75 and names the first, which is not disturbed", async () => {
    const out = copyOfOld();
    const { child, done } = await startHolding(out);
    await refuse(["convert", OLD, out], 75, new RegExp(`locked by \`convert\`, process ${child.pid} on `));
    assert.equal((await opened(out)).rows, 2);
    child.stdin.end(readFileSync(NEW));
    assert.equal((await done).code, 0);
    assert.deepEqual(stateOf(out), stateOf(newDataset));
  });

  it("a killed holder does not block the next run", async () => {
    const out = copyOfOld();
    const { child, done } = await startHolding(out);
    child.kill("SIGKILL");
    await done;
    await succeed(["convert", NEW, out]);
    assert.deepEqual(stateOf(out), stateOf(newDataset));
  });

  it("a lock that could not be removed is removed later, while its process still runs", async (context) => {
    const out = copyOfOld();
    await withStore(out, {}, async (store) => {
      const lock = await acquireLock(store, "convert");
      const remove = context.mock.method(store, "remove");
      remove.mock.mockImplementationOnce(() => Promise.reject(new Error("EIO")));
      const later = context.mock.method(globalThis, "setTimeout", () => ({ unref() {} }));
      await lock.release();
      later.mock.restore();
      await assert.rejects(acquireLock(store, "update", 1), { code: "locked" });
      await later.mock.calls[0].arguments[0]();
      await (await acquireLock(store, "update", 1)).release();
    });
    assert.deepEqual(snapshot(out), snapshot(oldDataset));
  });

  it("a holder on another machine counts until its heartbeat stops", async () => {
    const out = copyOfOld();
    const holder = {
      pid: 1,
      host: "elsewhere",
      command: "update",
      since: "2026-01-01T00:00:00Z",
      pidSpace: "elsewhere",
    };
    const lock = writeAt(join(out, ".osm-changesets/locks/1-a"), JSON.stringify(holder));
    await refuse(["convert", NEW, out], 75, /process 1 on elsewhere/);
    utimesSync(lock, 1, 1);
    await succeed(["convert", NEW, out]);
    assert.deepEqual(await readIds(out), [3, 4]);
  });

  it("without /proc, a running holder keeps the lock without a heartbeat, and a killed one loses it immediately [long]", {
    skip: LONG_ONLY.skip || NEEDS_SIGNALS.skip,
  }, async () => {
    const [out, options] = [copyOfOld(), { preload: "platform.js", env: { PLATFORM: "no-proc" } }];
    const { child, done } = await startHolding(out, "-", options);
    const locks = join(out, ".osm-changesets/locks");
    try {
      child.kill("SIGSTOP");
      if (existsSync("/bin/ps")) utimesSync(join(locks, readdirSync(locks)[0]), 1, 1);
      await refuse(["convert", NEW, out], 75, new RegExp(`process ${child.pid} on `), options);
    } finally {
      child.kill("SIGKILL");
    }
    await done;
    const held = JSON.parse(readFileSync(join(locks, readdirSync(locks)[0])));
    await succeed(["convert", NEW, out], options);

    // The id has gone to another process; and the file is from before a reboot, or from another machine with the same name.
    for (const change of [{ pid: process.pid, startedAt: "long ago" }, { bootTime: held.bootTime - 1000 }]) {
      const lock = writeAt(join(locks, "1-a"), JSON.stringify({ ...held, ...change }));
      await refuse(["convert", NEW, out], 75, /is locked by/, options);
      utimesSync(lock, 1, 1);
      await succeed(["convert", NEW, out], options);
    }
    assert.deepEqual(stateOf(out), stateOf(newDataset));
  });

  it("of several that start together, each succeeds or finds the dataset locked", async () => {
    const out = tempPath();
    const results = await Promise.all([OLD, NEW, OLD, NEW].map((input) => run(["convert", input, out])));
    assert.deepEqual(
      results.filter(({ code }) => code !== 0 && code !== 75),
      [],
    );
    assert.deepEqual(stateOf(out), stateOf(parquetFiles(out)[0].includes("2009") ? oldDataset : newDataset));
  });
});

it("a closed pipe ends quietly, and --debug shows the stack", async () => {
  const { child, done } = start(["convert", NEW, tempPath(), "--json"]);
  child.stdout.destroy();
  const { code, stderr } = await done;
  assert.deepEqual([code, stderr], [0, ""]);
  assert.match((await run(["convert", "missing", tempPath(), "--debug"])).stderr, /\n {4}at /);
});
