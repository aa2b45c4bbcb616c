import { type Column, column } from "./types.js";

/** For each key, the column of its value in each row's map: null where the map lacks it. */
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
  for (let row = 0, entry = 0; row < length; row++) {
    for (const rowEnd = offsets[row + 1]; entry < rowEnd; entry++) {
      const start = starts[entry];
      const size = starts[entry + 1] - start;
      for (let index = firstOfKind[kindOf(size, bytes[start])]; index >= 0; index = nextOfKind[index]) {
        const key = keys[index];
        let same = 0;
        while (same < size && key[same] === bytes[start + same]) same++;
        if (same === size && size === key.length) found[index][row] = entry + 1;
      }
    }
  }
  return found;
}

function takeStrings({ offsets: starts, values: bytes }: Column, entries: Int32Array): Column {
  const { length } = entries;
  const valid = new Uint8Array(length);
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    const entry = entries[row];
    valid[row] = entry === 0 ? 0 : 1;
    offsets[row + 1] = offsets[row] + (entry === 0 ? 0 : starts[entry] - starts[entry - 1]);
  }
  const values = new Uint8Array(offsets[length]);
  for (let row = 0, at = 0; row < length; row++) {
    if (entries[row] === 0) continue;
    for (let from = starts[entries[row] - 1], end = offsets[row + 1]; at < end; ) values[at++] = bytes[from++];
  }
  return column(length, { valid, offsets, values });
}
