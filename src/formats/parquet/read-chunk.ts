// Decodes one column chunk, as encode.ts writes it, to the levels and values of the wanted rows.
import { rowsFrom } from "../../columns/pooled.js";
import { type Column, column, type DataType, widthOf } from "../../columns/types.js";
import { CODECS } from "./codecs.js";
import { bitWidthOf, kernel, memory, Workspace } from "./kernel-host.js";
import type { Leaf } from "./levels.js";
import { ENUMS, readStruct } from "./thrift.js";
import type { ColumnChunk, PageHeader } from "./thrift-types.js";

const { PLAIN, RLE_DICTIONARY, DELTA_BINARY_PACKED } = ENUMS.Encoding;

export type LeafType = Pick<Leaf, "type" | "maxDefinition" | "maxRepetition">;

export interface Chunk {
  definitions: Uint8Array;
  repetitions: Uint8Array;
  /** For each entry, a number that stands for its value, or -1 for none. */
  picks: Int32Array;
  /** A column of the picked values. Call it before the next chunk is read. */
  take(picks: Int32Array, mayPool?: boolean): Column;
}

/** @param rows sorted; all rows if absent */
export function readChunk(
  bytes: Uint8Array,
  chunk: ColumnChunk,
  { type, maxDefinition, maxRepetition }: LeafType,
  rows?: readonly number[],
): Chunk {
  const { dictionary, body, encoding, entries } = pagesOf(bytes, chunk);
  const space = new Workspace();
  const start = space.place(body);
  let at = start;
  const [repetitions, definitions] = [maxRepetition, maxDefinition].map((max) => {
    const levels = space.allocate(entries);
    // The levels follow their length, which takes four bytes.
    if (max > 0) at = kernel.decodeLevels(at + 4, entries, bitWidthOf(max), levels);
    else memory().fill(0, levels, levels + entries);
    return levels;
  });
  const count = kernel.countLevel(definitions, entries, maxDefinition);
  const [picksAt, unpacked] = [space.allocate(entries * 4), space.allocate(count * 8)];
  const wanted = rows ? space.place(new Uint8Array(Int32Array.from([...rows, -1]).buffer)) : 0;
  const kept =
    rows?.length === 0 ? 0 : kernel.selectEntries(definitions, repetitions, entries, maxDefinition, wanted, picksAt);
  const picks = new Int32Array(kernel.memory.buffer, picksAt, kept).slice();

  let values = dictionary ?? body.subarray(at - start);
  if (dictionary) {
    kernel.decodeIndexes(at + 1, count, body[at - start], unpacked);
    lookUp(picks, new Int32Array(kernel.memory.buffer, unpacked, count));
  } else if (encoding === DELTA_BINARY_PACKED) {
    kernel.unpackDeltas(at, count, unpacked);
    values = memory().subarray(unpacked, unpacked + count * 8);
  }
  const copyOf = (levels: number): Uint8Array => new Uint8Array(memory().subarray(levels, levels + kept));
  function take(chosen: Int32Array, mayPool = false): Column {
    const width = widthOf(type);
    if (mayPool && dictionary && width === 0) {
      const entries = chosen.map((pick) => Math.max(0, pick));
      const size = entries.reduce((most, entry) => Math.max(most, entry + 1), 0);
      return rowsFrom(takeStrings(values, Int32Array.from(Array(size).keys())), entries);
    }
    const isAllAsStored = !dictionary && !rows && chosen.length === count && (width === 4 || width === 8);
    if (isAllAsStored) return column(count, { values: new Uint8Array(values.subarray(0, count * width)) });
    return width === 0 ? takeStrings(values, chosen) : takeNumbers(type, values, chosen);
  }
  return { definitions: copyOf(definitions), repetitions: copyOf(repetitions), picks, take };
}

function pagesOf(
  bytes: Uint8Array,
  { meta_data }: ColumnChunk,
): { dictionary?: Uint8Array; body: Uint8Array; encoding: number; entries: number } {
  const codec = Object.values(CODECS).find(({ id }) => id === meta_data.codec);
  const pages: { header: PageHeader; body: Uint8Array }[] = [];
  for (let at = 0; codec && at < bytes.length; ) {
    const { value: header, length } = readStruct<PageHeader>("PageHeader", bytes.subarray(at));
    const start = at + length;
    at = start + Math.max(0, header.compressed_page_size);
    pages.push({ header, body: codec.decompress(bytes.subarray(start, at)) });
  }
  const data = pages.pop();
  const dictionary: Uint8Array | undefined = pages[0]?.body;
  const { encoding = -1, num_values: entries = 0 } = data?.header.data_page_header ?? {};
  const isOurs = dictionary ? encoding === RLE_DICTIONARY : encoding === PLAIN || encoding === DELTA_BINARY_PACKED;
  if (!data || !isOurs || entries !== meta_data.num_values) throw new Error("its pages were not written by this tool");
  return { dictionary, body: data.body, encoding, entries };
}

function lookUp(picks: Int32Array, indexes: Int32Array): void {
  for (let entry = 0; entry < picks.length; entry++) if (picks[entry] >= 0) picks[entry] = indexes[picks[entry]];
}

function takeNumbers(type: DataType, bytes: Uint8Array, picks: Int32Array): Column {
  const width = widthOf(type);
  const values = new Uint8Array(picks.length * width);
  // Narrow integers are stored in 32 bits, of which the low bytes come first. Decimals are stored big-endian.
  const stride = Math.max(4, width);
  const flip = type.kind === "decimal" ? 15 : 0;
  const isBits = type.kind === "boolean";
  for (let row = 0; row < picks.length; row++) {
    const pick = picks[row];
    if (pick < 0) continue;
    if (isBits) values[row] = (bytes[pick >> 3] >> (pick & 7)) & 1;
    else for (let byte = 0; byte < width; byte++) values[row * width + byte] = bytes[pick * stride + (byte ^ flip)];
  }
  return column(picks.length, { values });
}

/** Each string follows its length, so the strings are scanned up to the last one that is picked. */
function takeStrings(bytes: Uint8Array, picks: Int32Array): Column {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const starts = [4];
  const offsets = new Int32Array(picks.length + 1);
  for (let row = 0; row < picks.length; row++) {
    const pick = picks[row];
    for (let last = starts.length - 1; last <= pick; last++)
      starts.push(starts[last] + view.getUint32(starts[last] - 4, true) + 4);
    offsets[row + 1] = offsets[row] + (pick < 0 ? 0 : starts[pick + 1] - starts[pick] - 4);
  }
  const values = new Uint8Array(offsets[picks.length]);
  for (let row = 0, at = 0; row < picks.length; row++) {
    if (picks[row] < 0) continue;
    for (let from = starts[picks[row]], end = offsets[row + 1]; at < end; ) values[at++] = bytes[from++];
  }
  return column(picks.length, { offsets, values });
}
