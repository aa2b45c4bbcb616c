import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { it } from "node:test";
import { locateSources } from "../../dist/storage/locate.js";
import { tempPath, writeAt } from "../support/cli.js";

it("a folder or a glob leaves out the dataset that is being written, and nothing else", async () => {
  const folder = tempPath();
  const inputs = ["a.osm", "out/b.osm", "outer/part-0.csv"];
  for (const path of [...inputs, "out/part-0.csv", "out/a=1/b=2/part-3.parquet", "out/_manifest.json"])
    writeAt(join(folder, path), "");
  const link = tempPath();
  symlinkSync(join(folder, "out"), link);
  for (const location of [folder, `${folder}/**/*`]) {
    for (const output of [join(folder, "out/"), link]) {
      const sources = await locateSources([location], { output });
      assert.deepEqual(
        sources.map(({ label }) => relative(folder, label)),
        inputs,
      );
    }
  }
});
