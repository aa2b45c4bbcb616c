import assert from "node:assert/strict";
import { it } from "node:test";
import { projectPath, refuse, runJson, SAMPLE, tempFile, tempPath } from "../support/cli.js";
import { readRows } from "../support/duckdb.js";
import { block, header } from "../support/pbf-writer.js";

it("--compression-level gives the same rows in fewer bytes, for every table", async () => {
  const names = Array.from({ length: 3000 }, (_, row) => `street ${row ** 3 % 977} of town ${row % 89}`);
  const rows = names.map((name) => `<r><a>${name}</a></r>`);
  const nodes = names.map((_, id) => [id, 0, 0, 1, id + 2]);
  const commands = [
    ["convert", SAMPLE, "--partition-by", "none"],
    ["records", tempFile(`<x>${rows.join("")}</x>`), "--row-tag", "r"],
    ["elements", tempFile(Buffer.concat([header(), block({ nodes, strings: ["", "name", ...names] })]))],
  ];
  for (const command of commands) {
    const [quick, small] = [tempPath(), tempPath()];
    const sizes = [await runJson([...command, quick]), await runJson([...command, small, "--compression-level", "15"])];
    assert.ok(sizes[1].bytes < sizes[0].bytes, command[0]);
    const expected = await readRows(quick, "all");
    assert.ok(expected.length >= 3000);
    assert.deepEqual(await readRows(small, "all"), expected);
  }
  const elements = ["elements", projectPath("fixtures/map.osm.pbf"), tempPath(), "--compression-level"];
  await refuse([...elements, "20"], 2, /--compression-level: expected 1 to 19 for zstd/);
  await refuse([...elements, "1", "--compression", "snappy"], 2, /only zstd and gzip have levels/);
});

it("naming the default level is no change of options, and going back to it is one", async () => {
  const out = tempPath();
  const isUnchanged = async (...flags) => (await runJson(["convert", SAMPLE, out, "--if-changed", ...flags])).unchanged;
  assert.deepEqual(
    [
      await isUnchanged(),
      await isUnchanged("--compression-level=1"),
      await isUnchanged("--compression-level=2"),
      await isUnchanged("--compression-level=1"),
    ],
    [false, true, false, false],
  );
});
