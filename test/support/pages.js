// Generated pages for a compressor.

import { Random, times } from "#generators/random.js";

export const random = new Random(Number(process.env.FUZZ_SEED ?? 1));

export const anywhere = () => (random.below(36e8) - 18e8) / 1e7;
export const near = (degrees) => (Math.round(degrees * 1e7) + random.below(20_000) - 10_000) / 1e7;
const noise = () => new Float64Array(Uint32Array.of(random.below(2 ** 32), random.below(2 ** 32)).buffer)[0];
export const bytesOf = (values) => Buffer.from(Float64Array.from(values).buffer);

/** Stretches of every kind, which give literals and copies of every length. */
export function mixture(count) {
  const values = [anywhere()];
  while (values.length < count) {
    const back = 1 + random.skewed(values.length - 1);
    const next = random.any([anywhere, noise, () => near(47), () => 0, () => values[values.length - back]]);
    for (let left = 1 + random.skewed(count); left > 0; left--) values.push(next());
  }
  return values.slice(0, count);
}

/** Stretches of bytes from few or many values, evenly or very unevenly used, and copies of every length and distance. */
export function anyBytes(length) {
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

/** Random bytes below `limit`. Without a byte above 5, the Huffman code has its shortest description. */
export const smallBytes = (limit, length) => Buffer.alloc(length).map(() => random.below(limit));

export const BLOCK = 128 * 1024;
export const edges = () => [
  ...times(80, anyBytes),
  ...[BLOCK - 1, BLOCK, BLOCK + 1].flatMap((length) => [anyBytes(length), Buffer.alloc(length, 7)]),
  ...times(80, (index) => smallBytes(2 + (index % 8), 200 + random.skewed(3000))),
  denseCopies(2 * BLOCK),
  // The highest codes for lengths, and the sizes at which the frame's header changes its form.
  ...[20, 65_536, BLOCK - 1000].map((literals) => literalsThenCopy(literals, BLOCK - literals)),
  ...[255, 256, 65_535, 65_536].map((length) => anyBytes(length)),
];
