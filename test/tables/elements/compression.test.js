import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Random, times } from "#generators/random.js";
import { elements } from "../../../dist/tables/elements/elements.js";
import { manifestOf, tempFile, tempPath } from "../../support/cli.js";
import { readRows } from "../../support/duckdb.js";
import { block, header } from "../../support/pbf-writer.js";

const random = new Random(1);
const WORDS = times(300, () => random.below(1e9).toString(36));
const strings = ["", "note", ...times(2000, () => times(6, () => random.popular(WORDS)).join(" "))];
const nodes = times(2000, (id) => [id, 47e7 + random.below(1e5), random.below(1e5), 1, id + 2]);
const input = tempFile(Buffer.concat([header(), block({ nodes, strings })]));
const ROWS = nodes.map(([id, lat, lon]) => ({ id, tags: { note: strings[id + 2] }, lat: lat / 1e7, lon: lon / 1e7 }));

describe("a compression level", () => {
  for (const [compression, most] of Object.entries({ zstd: 19, gzip: 9 })) {
    it(`of ${compression} changes the size, and no value`, async () => {
      const sizes = [];
      for (const compressionLevel of [1, 2, most]) {
        const out = tempPath();
        sizes.push(
          (await elements(input, out, { compression, compressionLevel, columns: Object.keys(ROWS[0]) })).bytes,
        );
        const recorded = compression === "zstd" && compressionLevel === 1 ? undefined : compressionLevel;
        assert.deepEqual([await readRows(out), manifestOf(out).options.compressionLevel], [ROWS, recorded]);
      }
      assert.ok(sizes[2] < Math.min(sizes[0], sizes[1]), `${sizes}`);
    });
  }

  it("is refused outside its codec's range, and for a codec that has none", async () => {
    const refusals = [
      ["zstd", 0, /^--compression-level: expected 1 to 19 for zstd$/],
      ["zstd", 20, /expected 1 to 19 for zstd/],
      ["zstd", 1.5, /expected a whole number/],
      ["gzip", 10, /expected 1 to 9 for gzip/],
      ["snappy", 1, /only zstd and gzip have levels/],
      ["none", 1, /only zstd and gzip have levels/],
    ];
    for (const [compression, compressionLevel, message] of refusals)
      await assert.rejects(elements(input, tempPath(), { compression, compressionLevel }), { code: "usage", message });
  });
});
