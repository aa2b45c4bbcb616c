// One run of each integer encoding. Each function writes 64-bit values at `out`, and returns how many.
import { readBigEndian, readByte, readPacked, readVarint, reject, unzigzag } from "./input";

const PATCHES: u32 = <u32>memory.data(32 * 8, 8);
/** The widths that the codes from 24 on stand for. */
const WIDE: u32 = <u32>memory.data<u8>([26, 28, 30, 32, 40, 48, 56, 64]);

export function readRunV1(isSigned: bool, out: u32): u32 {
  const header = readByte();
  if (header < 128) {
    const step = <i64>(<i8>readByte());
    return writeSteps(readValue(isSigned), step, header + 3, out);
  }
  const count: u32 = 256 - header;
  for (let index: u32 = 0; index < count; index++) store<u64>(out + index * 8, readValue(isSigned));
  return count;
}

export function readRunV2(isSigned: bool, out: u32): u32 {
  const header = readByte();
  const kind = header >> 6;
  if (kind === 0) return readShortRepeat(header, isSigned, out);
  const widthCode = (header >> 1) & 31;
  const count = (((header & 1) << 8) | readByte()) + 1;
  if (kind === 1) return readDirect(widthOf(widthCode), count, isSigned, out);
  return kind === 2 ? readPatchedBase(widthOf(widthCode), count, out) : readDelta(widthCode, count, isSigned, out);
}

function readShortRepeat(header: u32, isSigned: bool, out: u32): u32 {
  const value = readBigEndian((header >> 3) + 1);
  return writeSteps(isSigned ? unzigzag(value) : value, 0, (header & 7) + 3, out);
}

function readDirect(width: u32, count: u32, isSigned: bool, out: u32): u32 {
  readPacked(count, width, out);
  if (isSigned) for (let to = out; to < out + count * 8; to += 8) store<u64>(to, unzigzag(load<u64>(to)));
  return count;
}

/** Values above a base, with the high bits of the few large ones in a list of patches. */
function readPatchedBase(width: u32, count: u32, out: u32): u32 {
  const third = readByte();
  const fourth = readByte();
  const baseBytes = (third >> 5) + 1;
  const patchWidth = widthOf(third & 31);
  const entryWidth = patchWidth + (fourth >> 5) + 1;
  const patches = fourth & 31;
  if (entryWidth > 64) return reject();

  const sign = (<u64>1) << (8 * baseBytes - 1);
  const stored = readBigEndian(baseBytes);
  const base = stored & sign ? 0 - (stored ^ sign) : stored;
  readPacked(count, width, out);
  readPacked(patches, closestWidth(entryWidth), PATCHES);
  let position: u64 = 0;
  for (let index: u32 = 0; index < patches; index++) {
    const entry = load<u64>(PATCHES + index * 8);
    position += entry >> patchWidth;
    if (position >= count) return reject();
    const to = out + <u32>position * 8;
    store<u64>(to, load<u64>(to) | ((entry & (((<u64>1) << patchWidth) - 1)) << width));
  }
  for (let to = out; to < out + count * 8; to += 8) store<u64>(to, load<u64>(to) + base);
  return count;
}

/** The first step has a sign, which the others share. */
function readDelta(widthCode: u32, count: u32, isSigned: bool, out: u32): u32 {
  let value = readValue(isSigned);
  const firstStep = <i64>readValue(true);
  if (widthCode === 0) return writeSteps(value, firstStep, count, out);
  if (count < 2) return reject();
  writeSteps(value, firstStep, 2, out);
  value += firstStep;
  readPacked(count - 2, widthOf(widthCode), out + 16);
  for (let to = out + 16; to < out + count * 8; to += 8) {
    value = firstStep < 0 ? value - load<u64>(to) : value + load<u64>(to);
    store<u64>(to, value);
  }
  return count;
}

function readValue(isSigned: bool): u64 {
  return isSigned ? unzigzag(readVarint()) : readVarint();
}

function writeSteps(value: u64, step: i64, count: u32, out: u32): u32 {
  for (let to = out; to < out + count * 8; to += 8, value += step) store<u64>(to, value);
  return count;
}

function widthOf(code: u32): u32 {
  return code < 24 ? code + 1 : load<u8>(WIDE + code - 24);
}

function closestWidth(width: u32): u32 {
  return width <= 24 ? width : width <= 32 ? (width + 1) & ~1 : (width + 7) & ~7;
}
