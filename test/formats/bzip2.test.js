import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import fc from "fast-check";
import { generateDump } from "#generators/dump.js";
import { Random, times } from "#generators/random.js";
import { bzip2, bzip2Streams } from "../support/bzip2-writer.js";
import { SEEDED } from "../support/changesets.js";
import { DECODERS, decompress } from "../support/in-process.js";
import { fewer, LONG } from "../support/long.js";

const XML = Buffer.from([...generateDump(2500)].join(""));
const TEXT = XML.subarray(0, 30_000);
// CI installs it; `npm test` alone needs only Node.
const withoutBzip2 =
  !(process.env.CI && process.platform === "linux") &&
  spawnSync("bzip2", ["--help"]).error &&
  "the bzip2 command is not installed";
const realBzip2 = (input, level) => execFileSync("bzip2", [`-${level}`], { input, maxBuffer: 1 << 26 });

/** Runs of every length around the format's thresholds, over alphabets small and large. */
const runs = fc
  .array(fc.tuple(fc.oneof(fc.nat(2), fc.nat(255)), fc.oneof(fc.nat(6), fc.integer({ min: 250, max: 270 }))), {
    maxLength: 400,
    size: "max",
  })
  .map((pairs) => Buffer.concat(pairs.map(([byte, count]) => Buffer.alloc(count, byte))));

const SOUND = {
  "an empty stream": [Buffer.alloc(0), bzip2("")],
  "empty streams among others": [TEXT, Buffer.concat([bzip2(""), bzip2(TEXT), bzip2("")])],
  "many streams": [TEXT, bzip2Streams(TEXT, 700)],
  "a stream of two blocks": [TEXT, bzip2(TEXT, { blockBytes: 20_001 })],
  "codes of 20 bits": [TEXT, bzip2(TEXT, { codeBits: () => 20 })],
  "short and long codes mixed": [TEXT, bzip2(TEXT, { codeBits: (symbol) => (symbol < 2 ? 2 : 9 + (symbol % 12)) })],
  "32,767 selectors": [TEXT, bzip2(TEXT, { selectors: 32_767 })],
  "periodic text": [Buffer.from("abc".repeat(9000)), bzip2("abc".repeat(9000))],
  "one byte": [Buffer.from("x"), bzip2("x")],
  "extreme expansion": [Buffer.alloc(259 * 20_000, " "), bzip2(Buffer.alloc(259 * 20_000, " "), { blockBytes: 1e8 })],
};

const DAMAGED = {
  "an origin out of range": [
    bzip2("hello", { origin: 5 }),
    /damaged at byte 4: a block('s origin is out of range| is invalid)/,
  ],
  "a wrong block CRC": [bzip2(TEXT, { blockCrc: 1 }), /damaged at byte 4: a block fails its CRC check/],
  "a wrong stream CRC": [bzip2(TEXT, { streamCrc: 1 }), /a stream fails its CRC check/],
  "a block over its declared size": [
    bzip2(XML.subarray(0, 110_000), { level: 1, blockBytes: 1e6 }),
    /over its declared size/,
  ],
  "too few selectors": [bzip2(TEXT, { selectors: 2 }), /damaged at byte 4/],
  "trailing bytes": [
    Buffer.concat([bzip2(TEXT), Buffer.from("garbage")]),
    /what follows the end of a stream is not bzip2/,
  ],
  "the obsolete randomised bit": [bzip2(TEXT, { randomised: true }), /randomised/],
};

for (const [name, decoder] of Object.entries(DECODERS)) {
  describe(`the ${name} decoder`, () => {
    for (const [what, [text, bytes]] of Object.entries(SOUND)) {
      it(`reads ${what}`, async () => assert.ok(text.equals(await decompress(bytes, decoder))));
    }
    for (const [what, [bytes, message]] of Object.entries(DAMAGED)) {
      it(`refuses ${what}`, () => assert.rejects(decompress(bytes, decoder), { code: "input", message }));
    }

    it("reads streams that end where a read ends", async () => {
      const stream = bzip2(TEXT);
      assert.deepEqual(
        await decompress(Buffer.concat([stream, stream]), decoder, stream.length),
        Buffer.concat([TEXT, TEXT]),
      );
    });

    it("says where a file is cut off, at any byte", async () => {
      const bytes = bzip2(TEXT.subarray(0, 150), { blockBytes: 80 });
      for (let length = 1; length < bytes.length; length++) {
        const message = `the input ends in the middle of a bzip2 block (byte ${length})`;
        await assert.rejects(decompress(bytes.subarray(0, length), decoder), { message });
      }
    });
  });
}

describe("the kernel inverts bzip2", () => {
  it("as the tests write it [long]", () => {
    const property = fc.asyncProperty(runs, fc.integer({ min: 500, max: 40_000 }), async (text, blockBytes) => {
      assert.deepEqual(await decompress(bzip2(text, { blockBytes }), DECODERS.kernel), text);
    });
    return fc.assert(property, { ...SEEDED, numRuns: fewer(150) });
  });

  it("as the real program writes it [long]", { skip: withoutBzip2 }, () => {
    const noise = fc.uint8Array({ maxLength: 20_000, size: "max" }).map(Buffer.from);
    const property = fc.asyncProperty(fc.oneof(runs, noise), fc.integer({ min: 1, max: 9 }), async (text, level) => {
      assert.deepEqual(await decompress(realBzip2(text, level), DECODERS.kernel), text);
    });
    return fc.assert(property, { ...SEEDED, numRuns: fewer(150) });
  });

  it("through tunnels: phrases that repeat, overlap and end the text [long]", { skip: withoutBzip2 }, () => {
    const phrases = fc.array(
      fc.string({ unit: fc.constantFrom(..."abcdefg\0\xff"), minLength: 1, maxLength: 60, size: "max" }),
      {
        minLength: 1,
        maxLength: 30,
      },
    );
    const property = fc.asyncProperty(
      phrases,
      fc.integer({ min: 40, max: 4000 }),
      fc.nat(),
      async (all, count, seed) => {
        const random = new Random(seed);
        const text = Buffer.from(times(count, () => random.popular(all)).join(""), "latin1");
        assert.ok(text.equals(await decompress(realBzip2(text, 9), DECODERS.kernel)));
      },
    );
    return fc.assert(property, { ...SEEDED, numRuns: fewer(60) });
  });

  it("with more tunnels than there are tokens", { skip: withoutBzip2 }, async () => {
    const random = new Random(1);
    const words = times(3000, () => Buffer.from(times(4, () => random.below(256))));
    const text = Buffer.concat(times(220_000, () => random.any(words)));
    assert.ok(text.equals(await decompress(realBzip2(text, 9), DECODERS.kernel)));
  });

  it("at low and high levels, with full blocks [long]", { skip: withoutBzip2 }, async () => {
    for (const level of LONG ? [1, 2, 3, 4, 5, 6, 7, 8, 9] : [1, 9])
      assert.ok(XML.equals(await decompress(realBzip2(XML, level), DECODERS.kernel)));
  });

  it("for full blocks of noise, and of one byte", { skip: withoutBzip2 }, async () => {
    let state = 1;
    const noise = Buffer.alloc(1_000_000).map(() => {
      state = Math.imul(state, 1_664_525) + 1_013_904_223;
      return state >>> 24;
    });
    for (const text of [noise, Buffer.alloc(47_000_000)])
      assert.ok(text.equals(await decompress(realBzip2(text, 9), DECODERS.kernel)));
  });
});

it("the kernel refuses runs that are too long for a block, wherever they stand among the codes", async () => {
  const [startRun, endOfBlock] = [2, 3];
  const longRuns = [20, 23, 24, 25, 29, 32, 40].flatMap((digits) =>
    times(5, (before) => [...Array(before).fill(startRun), ...Array(digits).fill(0)]),
  );
  const manyShortRuns = times(130_000, () => [startRun, 1, 1]).flat();
  for (const symbols of [...longRuns, manyShortRuns]) {
    const bytes = bzip2("ab", { symbols: [...symbols, startRun, endOfBlock], codeBits: () => 2 });
    await assert.rejects(decompress(bytes, DECODERS.kernel), /over its declared size/);
  }
});
