import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, rmSync, truncateSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { withTables } from "../../dist/sql/tables.js";
import { FolderStore } from "../../dist/storage/folder/store.js";
import { changeset, osm } from "../support/changesets.js";
import { converted, refuse, start, succeed, tempFile, tempPath } from "../support/cli.js";
import { commitCopies } from "../support/commits.js";
import { fewer, LONG, LONG_ONLY } from "../support/long.js";

const datasetOf = async (...ids) => (await converted(tempFile(osm(ids.map((id) => changeset(id)).join(""))))).out;
const [ONE, TWO] = await Promise.all([datasetOf(1), datasetOf(2, 3)]);
const TOTALS = "select count(*) as n, sum(id) as ids from changesets";

async function copiesOf(model, count) {
  const out = tempPath();
  await commitCopies(out, model, count);
  return out;
}

/** Reads the dataset only after far more rows than fit in a pipe, and commits once the first have come. */
async function overlapped(out, commit, env) {
  const text = `select 'x' as n, repeat('x', 50) as ids from range(100000) union all select n::text, ids::text from (${TOTALS})`;
  const { child, done } = start(["query", out, `set threads = 1; ${text}`], env && { env, preload: "platform.js" });
  await once(child.stdout, "data");
  child.stdout.pause();
  await commit();
  child.stdout.resume();
  const { code, stdout, stderr } = await done;
  return { code, stderr, last: stdout.trimEnd().split("\n").at(-1) };
}

describe("a query that overlaps a commit", () => {
  it("keeps reading the files that it began with, while its rows stream [long]", async () => {
    const count = LONG ? 800 : 30;
    const out = await copiesOf(ONE, count);
    assert.deepEqual(await overlapped(out, () => commitCopies(out, TWO, 20)), {
      code: 0,
      stderr: "",
      last: `${count},${count}`,
    });
  });

  it("does so by links where open files have no names, and removes them", async () => {
    const [out, TMPDIR] = [await copiesOf(ONE, 3), dirname(tempPath())];
    const result = await overlapped(out, () => commitCopies(out, TWO, 2), { PLATFORM: "no-fd", TMPDIR, TEMP: TMPDIR });
    assert.deepEqual([result, readdirSync(TMPDIR)], [{ code: 0, stderr: "", last: "3,3" }, []]);
  });

  it("says that its result is not valid where there are no links either [long]", LONG_ONLY, async () => {
    const [out, env] = [await copiesOf(ONE, 3), { PLATFORM: "no-fd no-links" }];
    assert.deepEqual(await overlapped(out, () => {}, env), { code: 0, stderr: "", last: "3,3" });
    const { code, stderr } = await overlapped(out, () => commitCopies(out, TWO, 3), env);
    assert.match(`${code} ${stderr}`, /^75 error: .* changed while it was read, so the result is not valid/);
  });

  it("sees one commit or another of a writer that commits continuously [long]", async () => {
    const out = await copiesOf(ONE, 12);
    let isDone = false;
    const writing = (async () => {
      for (let turn = 0; !isDone; turn++)
        await (turn % 2 ? commitCopies(out, ONE, 12) : commitCopies(out, TWO, 9)).catch((error) =>
          assert.equal(error.code, "locked"),
        );
    })();
    // A writer that fails ends the reading too. Its error is thrown below.
    writing.catch(() => {
      isDone = true;
    });
    const answers = new Set();
    try {
      for (let turn = 0; !isDone && (turn < fewer(25) || answers.size < 2); turn++) {
        await withTables([{ location: out }], {}, async ({ connection }, [manifest]) => {
          const [[rows, ids]] = (await connection.runAndReadAll(TOTALS)).getRows();
          answers.add(`${manifest.rows} ${rows} ${ids}`);
        });
      }
    } finally {
      isDone = true;
      await writing;
    }
    assert.deepEqual([...answers].sort(), ["12 12 12", "18 18 45"]);
  });

  it("reads a commit that is half done, in a folder that it may not write to", async (context) => {
    const out = await copiesOf(ONE, 4);
    const { move } = FolderStore.prototype;
    context.mock.method(FolderStore.prototype, "move", function (from, to) {
      return to.endsWith("part-2.parquet") ? Promise.reject(new Error("cut short")) : move.call(this, from, to);
    });
    await assert.rejects(commitCopies(out, TWO, 3), /cut short/);
    const options = { preload: "platform.js", env: { PLATFORM: "read-only", READ_ONLY: out } };
    assert.equal((await succeed(["query", out, TOTALS], options)).stdout, "n,ids\n6,15\n");
    assert.ok(readdirSync(out).includes(".osm-changesets"));
  });
});

it("a query names a damaged or missing file by its own path", async () => {
  const out = await copiesOf(ONE, 2);
  const file = join(
    out,
    readdirSync(out, { recursive: true }).find((path) => path.endsWith("part-1.parquet")),
  );
  truncateSync(file, 100);
  await refuse(["query", out, TOTALS], 1, /opened_year=\d+.part-1\.parquet/);
  rmSync(file);
  await refuse(["query", out, TOTALS], 1, /part-1\.parquet is missing/);
});
