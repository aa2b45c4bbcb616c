// Our own zstd frames, read by zstd's decoder.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import { generateDump } from "#generators/dump.js";
import { times } from "#generators/random.js";
import { compressFast } from "../../dist/formats/compression/fast-zstd.js";
import { zstd } from "../../dist/formats/compression/zstd.js";
import { LONG } from "../support/long.js";
import { anyBytes, anywhere, BLOCK, bytesOf, edges, mixture, near, random } from "../support/pages.js";

const RUNS = process.env.FUZZ_LONG ? 20_000 : LONG ? 300 : 40;

describe("compressing any page", () => {
  it("keeps every byte [long]", () => {
    const expectKept = (page) => assert.ok(page.equals(zstd.decompress(compressFast(page))), `${page.length} bytes`);
    edges().forEach(expectKept);
    for (let run = 0; run < 4 * RUNS; run++) expectKept(anyBytes(random.skewed(3 * BLOCK)));
  });

  it("writes frames that the zstd program reads", { skip: spawnSync("zstd", ["-V"]).status !== 0 }, () => {
    const pages = [...edges(), ...times(40, () => anyBytes(random.skewed(BLOCK)))];
    const input = Buffer.concat(pages.map((page) => compressFast(page)));
    assert.ok(spawnSync("zstd", ["-dc"], { input, maxBuffer: 1 << 28 }).stdout.equals(Buffer.concat(pages)));
  });

  it("gives the same bytes whatever came before", () => {
    const pages = times(40, () => anyBytes(random.skewed(20_000)));
    const first = pages.map((page) => compressFast(page));
    assert.deepEqual(
      pages.toReversed().map((page) => compressFast(page)),
      first.toReversed(),
    );
  });

  it("makes text about as small as zstd's own level 1", () => {
    const page = Buffer.from([...generateDump(1500)].join(""));
    assert.ok(compressFast(page).length < 1.03 * zstd.compress(page, 1).length);
  });
});

describe("compressing coordinates", () => {
  it("keeps every byte, of any values after any others [long]", () => {
    // Around the size of a block, too.
    const counts = [1, 2, 16_383, 16_384, 16_385, 32_769, ...times(RUNS, () => 1 + random.skewed(60_000))];
    for (const count of counts) {
      const levels = Buffer.alloc(random.chance(0.02) ? 140_001 : random.below(20), random.below(3));
      const page = Buffer.concat([levels, bytesOf(mixture(count))]);
      assert.ok(page.equals(zstd.decompress(compressFast(page, count))), `${count} values`);
    }
  });

  it("gives the same bytes whatever came before", () => {
    const page = bytesOf(mixture(5000));
    const first = compressFast(page, 5000);
    compressFast(bytesOf(mixture(50_000)), 50_000);
    assert.deepEqual(compressFast(page, 5000), first);
  });

  it("makes less of them than zstd's own level 3", () => {
    let last = 47;
    function next() {
      last = random.chance(0.02) ? anywhere() : near(last);
      return last;
    }
    const page = bytesOf(times(200_000, next));
    assert.ok(compressFast(page, 200_000).length < 0.85 * zstd.compress(page, 3).length);
  });
});
