// Uses the encoder's dictionary for code that needs a column's distinct strings before it is encoded.
import { type PooledColumn, rowsFrom } from "../../columns/pooled.js";
import { bytesOf, type Column } from "../../columns/types.js";
import { bitWidthOf, kernel, memory, Workspace } from "./kernel-host.js";

/** Enough for the keys of a map. */
const SMALL_TABLE_BITS = 12;

/** The same strings, each distinct one stored once. If the hashing gives up, they keep their repeats. */
export function pooled(strings: Column): PooledColumn {
  const { length, entries } = strings;
  if (entries) return { ...strings, entries };
  const space = new Workspace();
  const [offsets, bytes, present] = [space.place(strings.offsets), space.place(strings.values), space.allocate(length)];
  const [indexes, body] = [space.allocate(length * 4), space.allocate(strings.values.length + length * 4)];
  memory().fill(1, present, present + length);
  // A smaller table is quicker to clear and to search, and one that is far too small fails quickly. The second has room
  // for a quarter of the strings or more, and the last for all.
  const larger = [bitWidthOf(length) - 1, bitWidthOf(length) + 1].filter((bits) => bits > SMALL_TABLE_BITS);
  for (const tableBits of length > 0 ? [SMALL_TABLE_BITS, ...larger] : []) {
    const table = space.allocate(8 << tableBits);
    const distinct = kernel.stringDictionary(offsets, bytes, present, length, table, tableBits, indexes, body);
    if (distinct === 0) continue;
    const size = kernel.splitStrings(body, distinct, offsets, bytes);
    const { buffer } = memory();
    const pool = {
      offsets: new Int32Array(buffer, offsets, distinct + 1).slice(),
      values: new Uint8Array(buffer, bytes, size).slice(),
    };
    const entries = new Int32Array(buffer, indexes, length).slice();
    return { ...rowsFrom(pool, entries, strings.valid), distinct: { flatBytes: bytesOf([strings]) } };
  }
  const ownRows = new Int32Array(length).map((_, row) => row);
  return rowsFrom(strings, ownRows, strings.valid);
}
