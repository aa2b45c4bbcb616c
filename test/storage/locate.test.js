import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { basename, join, normalize, relative } from "node:path";
import { it } from "node:test";
import { locateSources } from "../../dist/storage/locate.js";
import { tempPath, writeAt } from "../support/cli.js";
import { NEEDS_LINKS } from "../support/system.js";

const namesAt = async (location) => (await locateSources([location], {})).map(({ label }) => basename(label));

it("a glob has the system's separator, and starts in a folder of any name", async () => {
  const folder = tempPath("Data (1) [new]");
  for (const path of ["2025/a.osm", "2026/b.osm", "2026/c.txt"]) writeAt(join(folder, path), "");
  for (const start of [folder, relative(process.cwd(), folder)])
    assert.deepEqual(await namesAt(join(start, "20*", "*.osm")), ["a.osm", "b.osm"]);
});

it("a glob ignores upper and lower case on Windows, and only there", async () => {
  const folder = tempPath();
  for (const path of ["a.osm", "b.OSM"]) writeAt(join(folder, path), "");
  assert.deepEqual(await namesAt(join(folder, "*.osm")), process.platform === "win32" ? ["a.osm", "b.OSM"] : ["a.osm"]);
});

it("a folder or a glob leaves out the files of macOS and Windows", async () => {
  const folder = tempPath();
  for (const path of ["a.osm", "._a.osm", ".DS_Store", "Thumbs.db", "desktop.ini", "$RECYCLE.BIN/b.osm"])
    writeAt(join(folder, path), "");
  for (const location of [folder, join(folder, "**", "*")]) assert.deepEqual(await namesAt(location), ["a.osm"]);
});

it("a folder or a glob leaves out the dataset that is being written, and nothing else", NEEDS_LINKS, async () => {
  const folder = tempPath();
  const inputs = ["a.osm", "out/b.osm", "outer/part-0.csv"];
  for (const path of [...inputs, "out/part-0.csv", "out/a=1/b=2/part-3.parquet", "out/_manifest.json"])
    writeAt(join(folder, path), "");
  const link = tempPath();
  symlinkSync(join(folder, "out"), link, "junction");
  for (const location of [folder, `${folder}/**/*`]) {
    for (const output of [join(folder, "out/"), link]) {
      const sources = await locateSources([location], { output });
      assert.deepEqual(
        sources.map(({ label }) => relative(folder, label)),
        inputs.map(normalize),
      );
    }
  }
});
