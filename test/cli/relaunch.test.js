import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { describe, it } from "node:test";
import { changeset, iso, osm } from "../support/changesets.js";
import { BIN, parquetSnapshot, SAMPLE, tempFile, tempPath, waitUntil } from "../support/cli.js";
import { readIds } from "../support/duckdb.js";
import { feedFiles, MINUTE, START, writeFeed } from "../support/feed.js";
import { LONG_ONLY } from "../support/long.js";
import { SAMPLE_DATASET } from "../support/sample.js";

const canRun = process.platform === "linux" && process.allowedNodeEnvironmentFlags.has("--disable-wasm-trap-handler");

/** In `line`, $3 and those after it are `args`. */
const shell = (gigabytes, line, ...args) => [
  "bash",
  ["-c", `ulimit -c 0 -v ${gigabytes * 1e6}; exec "$1" "$2" ${line}`, "bash", process.execPath, BIN, ...args],
  { encoding: "utf8" },
];

describe("under ulimit -v", { skip: !canRun && "it needs Linux, and a Node with --disable-wasm-trap-handler" }, () => {
  it("writes the same files, from a shell's pipe and with more threads than fit [long]", LONG_ONLY, () => {
    const out = tempPath();
    const { status, stderr } = spawnSync(
      ...shell(8, 'convert /dev/fd/7 "$4" --threads 64 7< <(cat "$3")', SAMPLE, out),
    );
    assert.equal(status, 0, stderr);
    assert.deepEqual(parquetSnapshot(out), parquetSnapshot(SAMPLE_DATASET));
    assert.match(spawnSync(...shell(8, 'verify "$3"', out)).stderr, /is valid: 5,000 rows/);
    assert.equal(spawnSync(...shell(8, "convert")).status, 2);
  });

  it("syncs and updates in 4 GB [long]", LONG_ONLY, async () => {
    const dump = tempFile(osm(changeset(1), ` timestamp="${iso(START + 30 * MINUTE)}"`));
    const bodies = [...Array(40).fill(""), changeset(2)];
    const [out, feed] = [tempPath(), writeFeed(feedFiles(bodies))];
    const synced = spawnSync(...shell(4, 'sync "$3" --dump "$4" --feed "$5" --max-age 9999w', out, dump, feed));
    assert.equal(synced.status, 0, synced.stderr);
    writeFeed(feedFiles([...bodies, changeset(3)]), feed);
    const updated = spawnSync(...shell(4, 'update "$3" --feed "$4"', out, feed));
    assert.equal(updated.status, 0, updated.stderr);
    assert.deepEqual(await readIds(out), [1, 2, 3]);
  });

  it("names the remedy if the limit is too low", () => {
    const { status, stderr } = spawnSync(...shell(1.3, 'convert "$3" "$4"', SAMPLE, tempPath()));
    assert.match(stderr, /The address space is limited to 1\.3 GB.*`ulimit -v unlimited`/);
    assert.equal(status, 1);
  });

  for (const [signal, ending] of Object.entries({ SIGTERM: [143, null], SIGKILL: [null, "SIGKILL"] })) {
    it(`leaves no process behind after ${signal}`, async () => {
      const out = tempPath();
      const child = spawn(...shell(8, 'convert - "$3"', out));
      await waitUntil(() => existsSync(out));
      child.kill(signal);
      // The pipes close only when both processes have gone.
      child.stdout.resume();
      child.stderr.resume();
      assert.deepEqual(await once(child, "close"), ending);
    });
  }
});
