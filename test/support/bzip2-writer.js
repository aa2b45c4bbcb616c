// A bzip2 encoder for tests. It is slow and compresses badly, but needs only Node and can write
// what the real one never would.

class Bits {
  bytes = [];
  length = 0;

  put(count, value) {
    for (let bit = count - 1; bit >= 0; bit--, this.length++) {
      this.bytes[this.length >> 3] |= (Math.floor(value / 2 ** bit) % 2) << (7 - (this.length & 7));
    }
  }
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = crc < 0 ? (crc << 1) ^ 0x04c11db7 : crc << 1;
  return crc;
});

function crcOf(text) {
  let crc = -1;
  for (let at = 0; at < text.length; at++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ text[at]];
  return ~crc >>> 0;
}

function packRuns(text) {
  const packed = [];
  for (let at = 0, run; at < text.length; at += run) {
    for (run = 1; run < 259 && text[at + run] === text[at]; ) run++;
    for (let copy = 0; copy < Math.min(run, 4); copy++) packed.push(text[at]);
    if (run >= 4) packed.push(run - 4);
  }
  return packed;
}

/** Sorts the rotations by doubling the length of the prefix that is compared. */
function sortedRotations(packed) {
  const size = packed.length;
  const order = packed.map((_, start) => start);
  let ranks = packed;
  for (let width = 1, classes = 0; width < 2 * size; width *= 2) {
    const keys = ranks.map((rank, start) => rank * (size + 256) + ranks[(start + width) % size]);
    order.sort((a, b) => keys[a] - keys[b]);
    ranks = new Array(size).fill(0);
    for (let row = 1; row < size; row++)
      ranks[order[row]] = ranks[order[row - 1]] + (keys[order[row]] > keys[order[row - 1]] ? 1 : 0);
    if (ranks[order[size - 1]] + 1 === classes) break;
    classes = ranks[order[size - 1]] + 1;
  }
  return order;
}

function toSymbols(lastColumn, used) {
  const recent = [...used];
  const symbols = [];
  let zeros = 0;
  const endRun = () => {
    for (; zeros > 0; zeros = (zeros - 1) >> 1) symbols.push((zeros - 1) & 1);
  };
  for (const byte of lastColumn) {
    const index = recent.indexOf(byte);
    if (index === 0) zeros++;
    else {
      endRun();
      symbols.push(index + 1);
      recent.unshift(...recent.splice(index, 1));
    }
  }
  endRun();
  return [...symbols, used.length + 1];
}

function writeBlock(bits, text, { codeBits = () => 9, selectors, origin, randomised = false, blockCrc, ...more }) {
  const packed = packRuns(text);
  const order = sortedRotations(packed);
  const used = [...new Set(packed)].sort((a, b) => a - b);
  const symbols =
    more.symbols ??
    toSymbols(
      order.map((start) => packed.at(start - 1)),
      used,
    );
  bits.put(48, 0x314159265359);
  bits.put(32, blockCrc ?? crcOf(text));
  bits.put(1, Number(randomised));
  bits.put(24, origin ?? order.indexOf(0));
  const ranges = [...new Set(used.map((byte) => byte >> 4))];
  for (let range = 0; range < 16; range++) bits.put(1, Number(ranges.includes(range)));
  for (const range of ranges) for (let low = 0; low < 16; low++) bits.put(1, Number(used.includes(range * 16 + low)));

  const selectorCount = selectors ?? Math.ceil(symbols.length / 50);
  bits.put(3, 2);
  bits.put(15, selectorCount);
  for (let selector = 0; selector < selectorCount; selector++) bits.put(1, 0);
  const lengths = Array.from({ length: used.length + 2 }, (_, symbol) => codeBits(symbol));
  for (let tree = 0; tree < 2; tree++) {
    let current = lengths[0];
    bits.put(5, current);
    for (const length of lengths) {
      for (; current !== length; current += Math.sign(length - current)) bits.put(2, length > current ? 2 : 3);
      bits.put(1, 0);
    }
  }
  const codes = [];
  for (let length = 1, code = 0; length <= 20; length++, code *= 2) {
    for (const [symbol, each] of lengths.entries()) if (each === length) codes[symbol] = code++;
  }
  for (const symbol of symbols) bits.put(lengths[symbol], codes[symbol]);
}

/** One stream, with a block for every `blockBytes` of text. */
export function bzip2(content, { level = 9, blockBytes = 100_000, streamCrc, ...blockOptions } = {}) {
  const text = Buffer.from(content);
  const bits = new Bits();
  for (const byte of Buffer.from(`BZh${level}`)) bits.put(8, byte);
  let crc = 0;
  for (let at = 0; at < text.length; at += blockBytes) {
    const block = text.subarray(at, at + blockBytes);
    writeBlock(bits, block, blockOptions);
    crc = (((crc << 1) | (crc >>> 31)) ^ crcOf(block)) >>> 0;
  }
  bits.put(48, 0x177245385090);
  bits.put(32, streamCrc ?? crc);
  return Buffer.from(bits.bytes);
}

/** A stream for every `streamBytes` of text, as pbzip2 writes. */
export function bzip2Streams(content, streamBytes, options) {
  const text = Buffer.from(content);
  const starts = Array.from({ length: Math.ceil(text.length / streamBytes) }, (_, index) => index * streamBytes);
  return Buffer.concat(starts.map((at) => bzip2(text.subarray(at, at + streamBytes), options)));
}
