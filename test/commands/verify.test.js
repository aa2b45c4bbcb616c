import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { batchFromRows } from "../../dist/columns/values.js";
import { encodeRowGroup } from "../../dist/formats/parquet/encode.js";
import { changeset, iso, osm } from "../support/changesets.js";
import {
  converted,
  editManifest,
  manifestOf,
  refuse,
  run,
  sha256,
  tempFile,
  tempPath,
  writeAt,
} from "../support/cli.js";
import { literal, sql } from "../support/duckdb.js";
import { asFile } from "../support/row-groups.js";
import { SAMPLE_DATASET as sample } from "../support/sample.js";

const fileOf = (year) => `opened_year=${year}/part-0.parquet`;

function copyOfSample() {
  const out = tempPath();
  cpSync(sample, out, { recursive: true });
  return out;
}

describe("verify", () => {
  async function problemsIn(out, ...flags) {
    const { code, stdout, stderr } = await run(["verify", out, "--json", ...flags]);
    const { ok, problems } = JSON.parse(stdout);
    assert.deepEqual([code, ok], problems.length > 0 ? [1, false] : [0, true]);
    for (const { file } of problems) assert.ok(stderr.includes(join(out, file)));
    return Object.fromEntries(problems.map(({ file, problem }) => [file, problem.replace(/[\d,]{3,}/g, "N")]));
  }

  it("passes a valid dataset", async () => assert.deepEqual(await problemsIn(sample), {}));

  it("names each file that is damaged, missing or stray", async () => {
    const out = copyOfSample();
    const overwrite = (year, start) =>
      writeFileSync(
        join(out, fileOf(year)),
        readFileSync(join(out, fileOf(year))).fill(7, ...start(readFileSync(join(out, fileOf(year))).length)),
      );
    overwrite(2010, () => [100, 110]);
    overwrite(2011, (size) => [size - 8, size - 4]);
    truncateSync(join(out, fileOf(2012)), 500);
    for (const path of [fileOf(2013), "_SUCCESS"]) rmSync(join(out, path));
    writeAt(join(out, "opened_year=2014/copy.parquet"), "");
    writeAt(join(out, "opened_year=2014/000000_0"), readFileSync(join(out, fileOf(2014))));
    editManifest(out, ({ files }) => Object.assign(files[10], { rows: 999 }));
    assert.deepEqual(await problemsIn(out), {
      [fileOf(2010)]: "its checksum does not match the manifest",
      [fileOf(2011)]: "its Parquet footer is damaged",
      [fileOf(2012)]: "it has N bytes, and the manifest says N",
      [fileOf(2013)]: "it is missing",
      [fileOf(2015)]: "it has N rows, and the manifest says N",
      "_manifest.json": "its count of rows is not the sum of the rows of its files",
      _SUCCESS: "it is missing",
      "opened_year=2014/copy.parquet": "it is stray: the manifest does not list it",
      "opened_year=2014/000000_0": "it is stray: the manifest does not list it",
    });
    await refuse(["query", out, "select 1"], 1, /opened_year=2013[/\\]part-0\.parquet is missing/);
    writeFileSync(join(out, "_manifest.json"), "{");
    assert.deepEqual(await problemsIn(out), { "_manifest.json": "it is not valid JSON" });
  });

  it("finds ids out of order, repeated or in the wrong partition, even if the manifest agrees", async () => {
    const out = copyOfSample();
    async function forge(year, change) {
      const { columns, files } = manifestOf(sample);
      const rows = change(
        await sql(`select id, created_at, false as open from ${literal(join(sample, fileOf(year)))}`),
      );
      const bytes = asFile(encodeRowGroup(batchFromRows(columns, rows), { compression: "none" }));
      writeFileSync(join(out, fileOf(year)), bytes);
      const ids = rows.map(({ id }) => id);
      const entry = {
        ...files[year - 2005],
        minId: Math.min(...ids),
        maxId: Math.max(...ids),
        bytes: bytes.length,
        sha256: sha256(bytes),
      };
      editManifest(out, (manifest) => manifest.files.splice(year - 2005, 1, entry));
    }
    await forge(2016, (rows) => rows.reverse());
    await forge(2018, (rows) => rows.with(5, rows[4]));
    await forge(2020, (rows) => rows.with(5, { ...rows[5], created_at: 0 }));
    await forge(2026, (rows) => rows.map((row) => ({ ...row, id: row.id - 5 })));
    assert.deepEqual(await problemsIn(out), {
      [fileOf(2016)]: "changeset N is out of order",
      [fileOf(2018)]: "changeset N is repeated",
      [fileOf(2020)]: "changeset N belongs in opened_year=N",
      [fileOf(2025)]: "changeset N is also in opened_year=N/part-0.parquet",
      [fileOf(2026)]: "changeset N is also in opened_year=N/part-0.parquet",
    });
  });

  it("finds a row that is not in the file of its id", async () => {
    const records = [-1, 0, 9, 10, 25, 34].map((id) => changeset(id));
    const { out } = await converted(tempFile(osm(records.join(""))), "--ids-per-file", "10");
    assert.deepEqual(await problemsIn(out), {});
    editManifest(out, ({ options }) => Object.assign(options, { idsPerFile: 9 }));
    assert.deepEqual(await problemsIn(out), {
      [fileOf(2020)]: "changeset 9 belongs in opened_year=N/part-1.parquet",
    });
  });

  it("--max-age goes by the time of the data", async () => {
    const { out } = await converted(tempFile(osm(changeset(1), ` timestamp="${iso(Date.now() - 36 * 3_600_000)}"`)));
    assert.deepEqual(await problemsIn(out, "--max-age", "2d"), {});
    assert.match((await problemsIn(out, "--max-age", "1d"))["_manifest.json"], /the data is stale/);
    assert.match(
      (await problemsIn((await converted(tempFile(osm(changeset(1))))).out, "--max-age", "1d"))["_manifest.json"],
      /not known/,
    );
    editManifest(out, ({ source }) => Object.assign(source, { timestamp: iso(Date.now() + 3_600_000) }));
    assert.match((await problemsIn(out, "--max-age", "2d"))["_manifest.json"], /is in the future/);
    await refuse(["verify", out, "--max-age", "2"], 2, /--max-age: expected/);
  });
});
