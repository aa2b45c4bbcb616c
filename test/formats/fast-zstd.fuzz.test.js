// Our own zstd frames, read by zstd's decoder.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import { generateDump } from "#generators/dump.js";
import { Random, times } from "#generators/random.js";
import { compressFast } from "../../dist/formats/compression/fast-zstd.js";
import { zstd } from "../../dist/formats/compression/zstd.js";
import { LONG } from "../support/long.js";

const RUNS = process.env.FUZZ_LONG ? 20_000 : LONG ? 300 : 40;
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

/** Stretches of bytes from few or many values, evenly or very unevenly used, and copies of every length and distance. */
function anyBytes(length) {
  const bytes = Buffer.alloc(length);
  const [lowest, kinds] = [random.any([0, random.below(256)]), 1 + random.skewed(255)];
  const draw = random.any([
    () => random.below(kinds),
    () => random.skewed(kinds),
    () => Math.clz32(random.below(2 ** 32)),
  ]);
  const [longest, copyShare] = [1 + random.skewed(length), random.any([0, 0.5, 0.95])];
  for (let at = 0; at < length; ) {
    const back = at > 0 && random.chance(copyShare) ? 1 + random.skewed(at - 1) : 0;
    const end = Math.min(length, at + 1 + random.skewed(longest));
    for (; at < end; at++) bytes[at] = back > 0 && back <= at ? bytes[at - back] : lowest + draw();
  }
  return bytes;
}

/** Very many sequences in a block: one new byte, then six that are copied from eight bytes back. */
function denseCopies(length) {
  const bytes = Buffer.alloc(length);
  for (let at = 0; at < length; at++) bytes[at] = at % 7 === 0 || at < 8 ? random.below(256) : bytes[at - 8];
  return bytes;
}

/** So many literals, and then a copy of about that length. */
function literalsThenCopy(literals, copied) {
  return Buffer.alloc(literals + copied).map((_, at) => (at < literals ? 1 + random.below(255) : 0));
}

describe("compressing any page", () => {
  const BLOCK = 128 * 1024;
  const edges = () => [
    ...times(80, anyBytes),
    ...[BLOCK - 1, BLOCK, BLOCK + 1].flatMap((length) => [anyBytes(length), Buffer.alloc(length, 7)]),
    denseCopies(2 * BLOCK),
    // The highest codes for lengths, and the sizes at which the frame's header changes its form.
    ...[20, 65_536, BLOCK - 1000].map((literals) => literalsThenCopy(literals, BLOCK - literals)),
    ...[255, 256, 65_535, 65_536].map((length) => anyBytes(length)),
  ];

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
