// Reads numbers from the input. Nothing here checks for the input's end: a run is bounded, and is checked when it is
// done.

export let at: u32 = 0;
export let isMalformed = false;

export function startAt(position: u32): void {
  at = position;
  isMalformed = false;
}

export function reject(): u32 {
  isMalformed = true;
  return 0;
}

export function readByte(): u32 {
  return load<u8>(at++);
}

export function readVarint(): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0; shift < 64; shift += 7) {
    const byte = <u64>readByte();
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
  return reject();
}

export function readBigEndian(bytes: u32): u64 {
  const value = bswap<u64>(load<u64>(at)) >> (64 - 8 * bytes);
  at += bytes;
  return value;
}

/** Highest bit first. Widths above 32 are whole bytes, so a value never spans more than eight. */
export function readPacked(count: u32, width: u32, out: u32): void {
  const start = at;
  for (let index: u32 = 0, bit: u32 = 0; index < count; index++, bit += width) {
    store<u64>(out + index * 8, (bswap<u64>(load<u64>(start + (bit >> 3))) << (bit & 7)) >> (64 - width));
  }
  at += (count * width + 7) >> 3;
}

export function unzigzag(value: u64): u64 {
  return (value >> 1) ^ (0 - (value & 1));
}
