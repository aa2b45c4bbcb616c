// The rules that apply to every commit, whatever its caller believes.
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { convert } from "osm-changesets";
import { transact } from "../../../dist/dataset/commit/transaction.js";
import { FolderStore } from "../../../dist/storage/folder/store.js";
import { withStore } from "../../../dist/storage/open-store.js";
import { editManifest, manifestOf, refuse, snapshot, succeed, tempPath, writeAt } from "../../support/cli.js";
import { inYears, stateOf } from "../../support/commits.js";
import { readIds } from "../../support/duckdb.js";

const STAGE = ".osm-changesets/stage";
const [OLD, NEW] = [inYears({ 1: 2009, 2: 2010 }), inYears({ 3: 2010, 4: 2011 })];
const [oldDataset, newDataset] = [tempPath(), tempPath()];
await convert(OLD, oldDataset, { threads: 1 });
await convert(NEW, newDataset, { threads: 1 });
const [FILE_2009, FILE_2010, FILE_2011] = [2009, 2010, 2011].map((year) => `opened_year=${year}/part-0.parquet`);

function copyOfOld() {
  const out = tempPath();
  cpSync(oldDataset, out, { recursive: true });
  return out;
}

const inTransaction = (out, body) =>
  withStore(out, {}, (store) => transact(store, { command: "test", foreign: "refuse" }, body));

/** Stages these files of the new dataset. */
async function stage(transaction, ...paths) {
  const staged = new Map(paths.map((path) => [path, transaction.createFile()]));
  for (const [path, file] of staged) await file.append(readFileSync(join(newDataset, path)));
  return { base: transaction.current, manifest: manifestOf(newDataset), staged };
}

/** Replaces the first move to `path`. `instead` gets a function that makes the move. */
function atMoveTo(context, path, instead) {
  const { move } = FolderStore.prototype;
  const mocked = context.mock.method(FolderStore.prototype, "move", async function (from, to, confirm) {
    if (to !== path) return move.call(this, from, to, confirm);
    mocked.mock.restore();
    return instead(() => move.call(this, from, to, confirm), this.labelOf(from));
  });
}
const ioError = () => Promise.reject(Object.assign(new Error("EIO: i/o error, rename"), { code: "EIO" }));

describe("a commit is refused, and changes nothing, if", () => {
  const CASES = {
    "its base is not the store's manifest": [
      async (transaction) => ({ ...(await stage(transaction, FILE_2010, FILE_2011)), base: manifestOf(newDataset) }),
      /its manifest has changed since/,
    ],
    "it takes the store for empty": [
      async (transaction) => ({ ...(await stage(transaction, FILE_2010, FILE_2011)), base: undefined }),
      /its manifest has changed since/,
    ],
    "it lists a file that is neither staged nor in the base": [
      (transaction) => stage(transaction, FILE_2010),
      /a version of opened_year=2011\/part-0.parquet that was never written/,
    ],
    "it lists a file of the base with another checksum": [
      (transaction) => stage(transaction, FILE_2011),
      /a version of opened_year=2010\/part-0.parquet that was never written/,
    ],
    "it counts rejected records without their file": [
      async ({ current }) => ({ base: current, manifest: { ...current, skipped: 1 }, staged: new Map() }),
      /a version of _rejected.jsonl/,
    ],
    "it stages a file that it does not list": [
      async (transaction) => ({ ...(await stage(transaction, FILE_2011)), manifest: { ...transaction.current } }),
      /does not list the new file opened_year=2011/,
    ],
  };
  for (const [name, [makeChange, message]] of Object.entries(CASES))
    it(name, async () => {
      const out = copyOfOld();
      const committing = inTransaction(out, async (transaction) => transaction.commit(await makeChange(transaction)));
      await assert.rejects(committing, { code: "dataset", message });
      assert.deepEqual(snapshot(out), snapshot(oldDataset));
    });

  it("the manifest was edited while the command ran", async () => {
    const out = copyOfOld();
    const onProgress = () => editManifest(out, (manifest) => Object.assign(manifest, { attribution: "edited" }));
    await assert.rejects(convert(NEW, out, { threads: 1, onProgress }), { message: /its manifest has changed/ });
    assert.deepEqual(await readIds(out), [1, 2]);
  });

  it("an earlier commit of the same run is unfinished", async (context) => {
    const out = copyOfOld();
    atMoveTo(context, "_manifest.json", ioError);
    const committing = inTransaction(out, async (transaction) => {
      const { current } = transaction;
      await assert.rejects(transaction.commit(await stage(transaction, FILE_2010, FILE_2011)), { code: "EIO" });
      await transaction.commit({ base: current, manifest: { ...current }, staged: new Map() });
    });
    await assert.rejects(committing, { message: /an earlier commit is unfinished/ });
    await succeed(["verify", out]);
    assert.deepEqual(stateOf(out), stateOf(newDataset));
  });
});

describe("a move that says it is done, and is not,", () => {
  for (const path of ["part-0.parquet", "_manifest.json"])
    it(`fails the commit and brings the old files back: ${path}`, async (context) => {
      const out = copyOfOld();
      atMoveTo(context, path, async () => true);
      const message = new RegExp(`the new ${path} was lost`);
      await assert.rejects(convert(NEW, out, { threads: 1, partitionBy: "none" }), { code: "dataset", message });
      assert.deepEqual(snapshot(out), snapshot(oldDataset));
    });
});

for (const release of ["this release", "an earlier release"])
  describe(`a journal of ${release}`, () => {
    /** A commit from the old dataset to the new one, with the files of `moved` in place already. */
    async function unfinished(context, ...moved) {
      const out = copyOfOld();
      atMoveTo(context, `${STAGE}/journal.json`, (move) => move().then(ioError));
      await assert.rejects(convert(NEW, out, { threads: 1 }), { code: "dataset" });
      const path = join(out, STAGE, "journal.json");
      const journal = JSON.parse(readFileSync(path));
      const isNewField = (name) => release !== "this release" && ["bytes", "sha256", "manifestSha256"].includes(name);
      writeFileSync(
        path,
        JSON.stringify(journal, (name, value) => (isNewField(name) ? undefined : value)),
      );
      const stagedAs = (to) => join(out, STAGE, journal.moves.find((move) => move.to === to).from);
      for (const to of moved) {
        rmSync(join(out, "_SUCCESS"), { force: true });
        writeAt(join(out, to), readFileSync(stagedAs(to)));
        rmSync(stagedAs(to));
      }
      return { out, stagedAs, manifest: join(out, STAGE, journal.manifest) };
    }

    it("is finished from any step", async (context) => {
      for (const moved of [[], [FILE_2010], [FILE_2010, FILE_2011]]) {
        const { out } = await unfinished(context, ...moved);
        await succeed(["verify", out]);
        assert.deepEqual(stateOf(out), stateOf(newDataset));
      }
    });

    it("is undone if a staged file is gone or cut short, though an old file has its name", async (context) => {
      for (const harm of [rmSync, (path) => truncateSync(path, 10)]) {
        const { out, stagedAs } = await unfinished(context, FILE_2011);
        harm(stagedAs(FILE_2010));
        await refuse(["inspect", out], 1, /the new opened_year=2010\/part-0.parquet was lost.*\n.*is unchanged/);
        assert.deepEqual(snapshot(out), snapshot(oldDataset));
      }
    });

    it("does not put a manifest in place that is cut short", async (context) => {
      const { out, manifest } = await unfinished(context);
      truncateSync(manifest, 100);
      await refuse(["inspect", out], 1, /was lost.*\n.*is unchanged/);
      assert.deepEqual(snapshot(out), snapshot(oldDataset));
    });

    it("deletes nothing of the old dataset if the whole stage is gone", async (context) => {
      const { out } = await unfinished(context);
      for (const name of readdirSync(join(out, STAGE))) if (name.endsWith(".tmp")) rmSync(join(out, STAGE, name));
      await refuse(["inspect", out], 1, /was lost/);
      assert.deepEqual(snapshot(out), snapshot(oldDataset));
    });

    it("says that the dataset is damaged if it can be neither finished nor undone", async (context) => {
      const { out, stagedAs } = await unfinished(context, FILE_2010);
      rmSync(stagedAs(FILE_2011));
      await refuse(["inspect", out], 1, /The dataset is damaged: opened_year=2010\/part-0.parquet has/);
      assert.deepEqual([existsSync(join(out, FILE_2009)), existsSync(join(out, "_SUCCESS"))], [true, false]);
      await succeed(["convert", NEW, out]);
      assert.deepEqual(stateOf(out), stateOf(newDataset));
    });
  });
