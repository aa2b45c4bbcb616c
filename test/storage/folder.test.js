import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, statSync } from "node:fs";
import fs, { open } from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { dirname, join } from "node:path";
import { it } from "node:test";
import { FolderStore } from "../../dist/storage/folder/store.js";
import { changeset, osm } from "../support/changesets.js";
import { converted, refuse, runJson, SAMPLE, succeed, tempFile, tempPath, writeAt } from "../support/cli.js";

const someFile = await open(process.execPath);
const FILE_METHODS = Object.getPrototypeOf(someFile);
await someFile.close();

const failToWrite = () => Promise.reject(new Error("EIO"));

async function storeWhoseFirstSync(context, sync, method = "datasync") {
  context.mock.method(FILE_METHODS, method, sync, { times: 1 });
  const store = new FolderStore(tempPath());
  await store.write("stage/a.tmp").end();
  return store;
}

/** The set of folders that have been synced. */
function watchFolderSyncs(context) {
  const inodes = new Set();
  context.mock.method(FILE_METHODS, "sync", async function () {
    inodes.add((await this.stat()).ino);
  });
  return { has: (folder) => inodes.has(statSync(folder).ino), clear: () => inodes.clear() };
}

it("a write that the disk lost fails every flush, whoever asks first, until the file is gone", async (context) => {
  const store = await storeWhoseFirstSync(context, failToWrite);
  await assert.rejects(store.flush(), /EIO/);
  await store.write("note").end();
  await store.clear("sta");
  await assert.rejects(store.flush(), /EIO/);
  await store.clear("stage");
  await store.flush();
});

it("a flush waits for a file that an earlier flush is still waiting for", async (context) => {
  const events = [];
  const slowly = () => new Promise((resolve) => setTimeout(() => resolve(events.push("synced")), 200));
  const store = await storeWhoseFirstSync(context, slowly);
  await Promise.all([1, 2].map((call) => store.flush().then(() => events.push(call))));
  assert.deepEqual(events, ["synced", 1, 2]);
});

it("a folder that the disk lost fails later flushes too", async (context) => {
  const store = await storeWhoseFirstSync(context, failToWrite, "sync");
  await assert.rejects(store.flush(), /EIO/);
  await assert.rejects(store.flush(), /EIO/);
});

it("a lost write is forgotten when its file is discarded", async (context) => {
  context.mock.method(FILE_METHODS, "datasync", failToWrite, { times: 1 });
  const store = new FolderStore(tempPath());
  const draft = store.write("stage/a.tmp");
  await draft.end();
  await assert.rejects(store.flush(), /EIO/);
  await draft.discard();
  await store.flush();
});

it("a flush covers the names of the folders that were made for the store, and no others", async (context) => {
  const synced = watchFolderSyncs(context);
  const outer = tempPath();
  const store = new FolderStore(join(outer, "inner"));
  await store.prepare();
  await store.flush();
  assert.deepEqual([outer, dirname(outer), dirname(dirname(outer))].map(synced.has), [true, true, false]);
});

it("a flush covers a move that an earlier flush overtook", async (context) => {
  const synced = watchFolderSyncs(context);
  const store = new FolderStore(tempPath());
  await store.write("stage/a.tmp").end();
  context.mock.method(store, "makeRoomFor", async (path) => {
    await FolderStore.prototype.makeRoomFor.call(store, path);
    await store.flush();
    synced.clear();
  });
  await store.move("stage/a.tmp", "year=1/a");
  await store.flush();
  assert.ok(synced.has(store.labelOf("year=1")));
});

it("a read-only file system is named as the reason, whether or not the folder exists", async (context) => {
  const disk = tempPath();
  mkdirSync(disk);
  const { mkdir } = fs;
  // This is how Node's `mkdir` answers there.
  const mocked = context.mock.method(fs, "mkdir", async (path, options) => {
    if (!path.startsWith(disk) || path === disk) return mkdir(path, options);
    const isHidden = options?.recursive || dirname(path) !== disk;
    const [code, text] = isHidden ? ["ENOENT", "no such file or directory"] : ["EROFS", "read-only file system"];
    throw Object.assign(new Error(`${code}: ${text}, mkdir '${path}'`), { code, path });
  });
  syncBuiltinESMExports();
  context.after(() => {
    mocked.mock.restore();
    syncBuiltinESMExports();
  });
  for (const out of [disk, join(disk, "a", "b")])
    await refuse(["convert", SAMPLE, out], 1, /cannot write to .*: read-only file system \(EROFS\)/);
});

it("a failed run removes the folders that it created, and none of the user's", async () => {
  const own = join(tempPath(), "own");
  mkdirSync(own, { recursive: true });
  await refuse(["convert", tempFile("<osm><changeset"), join(own, "new", "out")], 1, /^error: /);
  assert.deepEqual(readdirSync(own), []);
  // Here the first folder that is created is not above the output.
  await refuse(["convert", tempFile("<osm><changeset"), `${dirname(own)}/other/../own/out`], 1, /^error: /);
  assert.ok(existsSync(own));
});

it("the files of macOS and Windows in a dataset are neither foreign nor removed", async () => {
  const input = tempFile(osm(changeset(1)));
  const { out } = await converted(input);
  const names = [
    "opened_year=2020/._part-0.parquet",
    ".Trashes/501/a.parquet",
    "$RECYCLE.BIN/b.parquet",
    "desktop.ini",
  ];
  const paths = names.map((name) => writeAt(join(out, name), "x"));
  const { ok, warnings } = await runJson(["verify", out]);
  assert.deepEqual([ok, warnings], [true, []]);
  await succeed(["convert", input, out]);
  await succeed(["convert", input, out, "--overwrite"]);
  assert.deepEqual(paths.filter(existsSync), paths);
});
