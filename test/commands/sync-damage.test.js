import assert from "node:assert/strict";
import { readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { sync } from "osm-changesets";
import { batchFromRows } from "../../dist/columns/values.js";
import { update } from "../../dist/commands/update/update.js";
import { Draft } from "../../dist/dataset/commit/draft.js";
import { transact } from "../../dist/dataset/commit/transaction.js";
import { DataFile } from "../../dist/dataset/writing/data-file.js";
import { encodeRowGroup } from "../../dist/formats/parquet/encode.js";
import { ParquetFileWriter } from "../../dist/formats/parquet/file-writer.js";
import { withStore } from "../../dist/storage/open-store.js";
import { editManifest, manifestOf, refuse, run, sha256, snapshot, succeed, tempPath, writeAt } from "../support/cli.js";
import { literal, readRows, sql } from "../support/duckdb.js";
import { startS3 } from "../support/s3-server.js";
import { rowsAt, serveSite, timeAt } from "../support/site.js";

const HISTORY = [-600_000, -900, 10].map((minute, id) => ({ id, created: timeAt(minute), closed: timeAt(minute + 1) }));
const FILE = "opened_year=2024/part-0.parquet";
const PATIENTLY = ["--max-age", "9999w", "--retries", "0"];
const PATIENT = { maxAge: "9999w", retries: 0, threads: 1 };

/** A dataset that is current, so that the feed touches none of its files. */
async function synced(context, out = tempPath(), minute = 20) {
  const site = await serveSite(context, HISTORY, 20);
  site.now = minute;
  site.publish(18);
  await sync(out, { ...site.options, ...PATIENT });
  return { site, out };
}

function flipByte(path) {
  const bytes = readFileSync(path);
  bytes[10] ^= 1;
  writeFileSync(path, bytes);
}

describe("a damaged dataset", () => {
  const HARMS = {
    "is missing": (out) => rmSync(join(out, FILE)),
    "has 10 bytes instead of": (out) => truncateSync(join(out, FILE), 10),
    "has the wrong checksum": (out) => [flipByte(join(out, FILE)), rmSync(join(out, "_SUCCESS"))],
  };
  for (const [problem, harm] of Object.entries(HARMS))
    it(`is refused by update, and rebuilt by sync: a file ${problem}`, async (context) => {
      const { out } = await synced(context);
      harm(out);
      await refuse(["update", out], 1, new RegExp(`is damaged: ${FILE} ${problem}`));
      const { stderr } = await succeed(["sync", out, "--quiet", ...PATIENTLY]);
      assert.match(stderr, new RegExp(`^warning: rebuilt the dataset, because ${FILE} ${problem}`));
      assert.deepEqual(await readRows(out), await rowsAt(HISTORY, 20));
      await succeed(["verify", out]);
    });

  it("is reported for each file that is lost, though their names differ only in digits", async (context) => {
    const { out } = await synced(context);
    const printed = [];
    for (const file of [FILE, "opened_year=2025/part-0.parquet", FILE]) {
      rmSync(join(out, file));
      printed.push((await succeed(["sync", out, "--quiet", ...PATIENTLY])).stderr.includes(file));
    }
    assert.deepEqual(printed, [true, true, false]);
  });

  it("is a failure, and not a wait, while the dump or the feed is unreachable", async (context) => {
    const { site, out } = await synced(context);
    rmSync(join(out, FILE));
    for (const path of ["/latest", "/feed"]) {
      site.failure = ({ url }) => url.startsWith(path) && 503;
      await refuse(
        ["sync", out, ...PATIENTLY],
        1,
        new RegExp(`damaged: ${FILE} is missing\n.*rebuilt: .*${path}.*503`),
      );
    }
  });

  it("does not download a failing dump at every run, and stays a failure", async (context) => {
    const { site, out } = await synced(context);
    rmSync(join(out, FILE));
    site.publish(19, "0".repeat(32));
    const codes = [];
    for (const _ of [1, 2, 3]) codes.push((await run(["sync", out, "--quiet", ...PATIENTLY])).code);
    assert.deepEqual([codes, site.downloads], [[1, 1, 1], 2]);
  });

  it("loses the files that an unfinished commit had added, and keeps other tools' files", async (context) => {
    const { out } = await synced(context);
    // As after a change of layout whose journal was lost.
    renameSync(join(out, FILE), join(out, "part-0.parquet"));
    rmSync(join(out, "_SUCCESS"));
    await sql(`copy (select 1) to ${literal(join(out, "part-1.parquet"))}`);
    assert.equal((await sync(out, PATIENT)).rebuilt, true);
    rmSync(join(out, "part-1.parquet"));
    assert.deepEqual(await readRows(out), await rowsAt(HISTORY, 20));
  });

  it("is reported as repaired, though the run then stops at a late file of the feed", async (context) => {
    const { site, out } = await synced(context);
    rmSync(join(out, FILE));
    site.now = 21;
    await refuse(["sync", out, "--quiet", ...PATIENTLY], 75, new RegExp(`was rebuilt, because ${FILE} is missing`));
  });

  it("fails an update during which a file is lost", async (context) => {
    const { site, out } = await synced(context, tempPath(), 19);
    site.now = 20;
    const onProgress = () => rmSync(join(out, FILE), { force: true });
    await assert.rejects(update(out, { threads: 1, onProgress }), { message: new RegExp(`${FILE} is missing`) });
  });

  it("is noticed in a bucket too, where an idle run takes 11 requests", async (context) => {
    const bucket = (await startS3()).createBucket();
    await synced(context, bucket.url);
    bucket.requests = [];
    assert.equal((await sync(bucket.url, PATIENT)).unchanged, true);
    assert.equal(bucket.requests.length, 11, bucket.requests.join("\n"));
    bucket.objects.delete(FILE);
    assert.deepEqual([(await sync(bucket.url, PATIENT)).rebuilt, bucket.objects.has(FILE)], [true, true]);
  });
});

it("a dataset that lacks only _SUCCESS gets it back without a download", async (context) => {
  const { site, out } = await synced(context);
  const before = snapshot(out, /parquet$|_SUCCESS/);
  rmSync(join(out, "_SUCCESS"));
  await succeed(["sync", out, ...PATIENTLY]);
  assert.deepEqual([snapshot(out, /parquet$|_SUCCESS/), site.downloads], [before, 1]);
});

it("another tool's file in the way of a new part is not damage, and causes no download", async (context) => {
  const [site, out] = [await serveSite(context, HISTORY, 20), tempPath()];
  site.now = 5;
  site.publish(5);
  await sync(out, { ...site.options, ...PATIENT, idsPerFile: 1 });
  writeAt(join(out, "opened_year=2025/part-2.parquet"), "not ours");
  site.now = 20;
  await refuse(["sync", out, ...PATIENTLY], 1, /part-2\.parquet is in the way/);
  assert.equal(site.downloads, 1);
});

describe("columns that differ", () => {
  const groupOf = (columns, id) =>
    encodeRowGroup(batchFromRows(columns, [{ id, created_at: HISTORY[0].created }]), { compression: "none" });
  const withoutUid = (columns) => columns.filter(({ name }) => name !== "uid");

  it("from those of this release are refused by update and sync, without a download", async (context) => {
    const { site, out } = await synced(context, tempPath(), 19);
    editManifest(out, (manifest) => Object.assign(manifest, { columns: withoutUid(manifest.columns) }));
    site.now = 20;
    const before = snapshot(out, /parquet$|_manifest/);
    for (const command of ["update", "sync"])
      await refuse([command, out], 1, /this release writes: they differ in uid/);
    assert.deepEqual([snapshot(out, /parquet$|_manifest/), site.downloads], [before, 1]);
  });

  it("are refused by the file writer and by the commit, whatever the command", async (context) => {
    const { out } = await synced(context);
    const { columns } = manifestOf(out);
    const write = async (transaction) => {
      const target = new DataFile(FILE, transaction.createFile());
      await target.append(groupOf(withoutUid(columns), 0));
      await assert.rejects(target.append(groupOf(columns, 1)), /row groups with different columns/);
      const { entry, file } = await target.finish();
      const draft = Draft.continuing(transaction, columns);
      await draft.change({}, { replaced: [FILE], written: [{ entry, file }] });
      await draft.commit();
    };
    const committing = withStore(out, {}, (store) => transact(store, { command: "test", foreign: "keep" }, write));
    await assert.rejects(committing, /has other columns than the manifest/);
  });

  it("in a later row group are found by verify", async (context) => {
    const { out } = await synced(context);
    const { columns } = manifestOf(out);
    let bytes = Buffer.alloc(0);
    const append = async (...parts) => {
      bytes = Buffer.concat([bytes, ...parts]);
      sink.bytes = bytes.length;
    };
    const sink = { bytes: 0, append };
    // Earlier releases joined such row groups.
    const writer = Object.assign(new ParquetFileWriter(sink), { hasFirstSchema: () => true });
    for (const group of [groupOf(columns, -1), groupOf(withoutUid(columns), 0)]) await writer.append(group);
    await writer.finish();
    writeFileSync(join(out, FILE), bytes);
    editManifest(out, (manifest) => {
      Object.assign(manifest.files[0], { rows: 2, minId: -1, bytes: bytes.length, sha256: sha256(bytes) });
      manifest.rows++;
    });
    await refuse(["verify", out], 1, /its columns do not match the manifest/);
  });
});
