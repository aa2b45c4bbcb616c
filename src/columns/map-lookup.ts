import { type Column, column } from "./types.js";

/** For each key, the column of its value in each row's map: null where the map lacks it, or has null. */
export function lookUpKeys(map: Column, keys: readonly string[]): Column[] {
  const found = findEntries(
    map,
    keys.map((key) => Buffer.from(key)),
  );
  return found.map((entries) => takeStrings(map.children[1], entries));
}

/** One pass over all entries. Returns, for each key and row, the entry's index plus one, or zero. */
function findEntries({ length, offsets, children: [stored] }: Column, keys: Buffer[]): Int32Array[] {
  const found = keys.map(() => new Int32Array(length));
  // Most entries are ruled out by their length and first byte. Keys that share those form a chain.
  const firstOfKind = new Int32Array(1 << 14).fill(-1);
  const kindOf = (size: number, firstByte: number): number => ((size & 63) << 8) | (size === 0 ? 0 : firstByte);
  const nextOfKind = keys.map((key, index) => {
    const next = firstOfKind[kindOf(key.length, key[0])];
    firstOfKind[kindOf(key.length, key[0])] = index;
    return next;
  });

  const { offsets: starts, values: bytes } = stored;
  const text = viewOver(bytes);
  const wanted = keys.map(viewOver);
  for (let row = 0, entry = 0; row < length; row++) {
    for (const rowEnd = offsets[row + 1]; entry < rowEnd; entry++) {
      const start = starts[entry];
      const size = starts[entry + 1] - start;
      for (let index = firstOfKind[kindOf(size, bytes[start])]; index >= 0; index = nextOfKind[index])
        if (size === keys[index].length && isSame(text, start, wanted[index], size)) found[index][row] = entry + 1;
    }
  }
  return found;
}

function takeStrings({ offsets: starts, values: bytes, valid: isStored }: Column, entries: Int32Array): Column {
  const { length } = entries;
  const valid = new Uint8Array(length);
  const offsets = new Int32Array(length + 1);
  let size = 0;
  for (let row = 0; row < length; row++) {
    const entry = entries[row];
    if (entry !== 0) {
      valid[row] = isStored ? isStored[entry - 1] : 1;
      size += starts[entry] - starts[entry - 1];
    }
    offsets[row + 1] = size;
  }
  const values = new Uint8Array(size);
  const [source, target] = [bytes, values].map(viewOver);
  for (let row = 0; row < length; row++) {
    if (entries[row] !== 0)
      copyShort(source, starts[entries[row] - 1], target, offsets[row], offsets[row + 1] - offsets[row]);
  }
  return column(length, { valid, offsets, values });
}

/** Four bytes at a time, the last four overlapping. For tag values this beats making a view to copy from. */
function copyShort(source: DataView, from: number, target: DataView, to: number, size: number): void {
  if (size < 4) {
    for (let at = 0; at < size; at++) target.setUint8(to + at, source.getUint8(from + at));
    return;
  }
  for (let at = 0; at < size - 4; at += 4) target.setInt32(to + at, source.getInt32(from + at, true), true);
  target.setInt32(to + size - 4, source.getInt32(from + size - 4, true), true);
}

function isSame(text: DataView, from: number, key: DataView, size: number): boolean {
  if (size < 4) {
    for (let at = 0; at < size; at++) if (text.getUint8(from + at) !== key.getUint8(at)) return false;
    return true;
  }
  for (let at = 0; at < size - 4; at += 4) if (text.getInt32(from + at, true) !== key.getInt32(at, true)) return false;
  return text.getInt32(from + size - 4, true) === key.getInt32(size - 4, true);
}

function viewOver({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}
