// Our own zstd frames, read by zstd's decoder.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Random, times } from "#generators/random.js";
import { compressCoordinates } from "../../dist/formats/compression/coordinates.js";
import { zstd } from "../../dist/formats/compression/zstd.js";

const RUNS = process.env.FUZZ_LONG ? 20_000 : 300;
const random = new Random(Number(process.env.FUZZ_SEED ?? 1));

const anywhere = () => (random.below(36e8) - 18e8) / 1e7;
const near = (degrees) => (Math.round(degrees * 1e7) + random.below(20_000) - 10_000) / 1e7;
const noise = () => new Float64Array(Uint32Array.of(random.below(2 ** 32), random.below(2 ** 32)).buffer)[0];
const bytesOf = (values) => Buffer.from(Float64Array.from(values).buffer);

/** Stretches of every kind, which give literals and copies of every length. */
function mixture(count) {
  const values = [anywhere()];
  while (values.length < count) {
    const back = 1 + random.skewed(values.length - 1);
    const next = random.any([anywhere, noise, () => near(47), () => 0, () => values[values.length - back]]);
    for (let left = 1 + random.skewed(count); left > 0; left--) values.push(next());
  }
  return values.slice(0, count);
}

describe("compressing coordinates", () => {
  it("keeps every byte, of any values after any others", () => {
    // Around the size of a block, too.
    const counts = [1, 2, 16_383, 16_384, 16_385, 32_769, ...times(RUNS, () => 1 + random.skewed(60_000))];
    for (const count of counts) {
      const levels = Buffer.alloc(random.chance(0.02) ? 140_001 : random.below(20), random.below(3));
      const page = Buffer.concat([levels, bytesOf(mixture(count))]);
      assert.ok(page.equals(zstd.decompress(compressCoordinates(page, count))), `${count} values`);
    }
  });

  it("gives the same bytes whatever came before", () => {
    const page = bytesOf(mixture(5000));
    const first = compressCoordinates(page, 5000);
    compressCoordinates(bytesOf(mixture(50_000)), 50_000);
    assert.deepEqual(compressCoordinates(page, 5000), first);
  });

  it("makes less of them than zstd's own level 3", () => {
    let last = 47;
    function next() {
      last = random.chance(0.02) ? anywhere() : near(last);
      return last;
    }
    const page = bytesOf(times(200_000, next));
    assert.ok(compressCoordinates(page, 200_000).length < 0.85 * zstd.compress(page, 3).length);
  });
});
