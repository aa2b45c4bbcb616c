// This thread's instance of the Parquet kernel, and its memory.
import { kernelFactory } from "../../base/wasm.js";

interface Kernel {
  memory: WebAssembly.Memory;
  dictionaryEnd: WebAssembly.Global;
  encodeLevels(levels: number, count: number, most: number, out: number): number;
  encodeIndexes(indexes: number, count: number, bitWidth: number, out: number): number;
  plainBooleans(values: number, count: number, out: number): number;
  plainStrings(offsets: number, bytes: number, present: number, count: number, out: number): number;
  splitStrings(at: number, count: number, offsets: number, bytes: number): number;
  deltaEncode(values: number, count: number, deltas: number, out: number): number;
  dropNulls(values: number, width: number, present: number, count: number): number;
  numberDictionary(values: number, width: number, count: number, ...dictionary: DictionaryRegions): number;
  stringDictionary(
    offsets: number,
    bytes: number,
    present: number,
    count: number,
    ...dictionary: DictionaryRegions
  ): number;
  markUsed(values: number, count: number, used: number, poolLength: number): void;
  renumber(
    values: number,
    count: number,
    used: number,
    poolLength: number,
    indexes: number,
    inUse: number,
    isMerged: boolean,
  ): void;
  numberBounds(values: number, width: number, isFloat: boolean, count: number, out: number): void;
  extremeString(at: number, end: number, sign: number): number;
  decodeLevels(at: number, count: number, bitWidth: number, out: number): number;
  decodeIndexes(at: number, count: number, bitWidth: number, out: number): number;
  unpackDeltas(at: number, count: number, out: number): void;
  countLevel(levels: number, count: number, level: number): number;
  selectEntries(
    definitions: number,
    repetitions: number,
    count: number,
    maxDefinition: number,
    rows: number,
    picks: number,
  ): number;
}

export type DictionaryRegions = [table: number, tableBits: number, indexes: number, out: number];

/** What the kernel may read or write beyond a region, a table's last probes included. */
const SLACK = 2048;

export const kernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url))();

/** Lays out the regions for one column chunk, overwriting the regions of the previous chunk. */
export class Workspace {
  private free = SLACK;

  place({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const at = this.allocate(byteLength);
    memory().set(new Uint8Array(buffer, byteOffset, byteLength), at);
    return at;
  }

  allocate(bytes: number): number {
    const at = this.free;
    this.free = Math.ceil((at + bytes + SLACK) / 16) * 16;
    // V8 collects garbage at each growth, so the memory grows in large steps. Pages that are not touched cost nothing.
    const missing = this.free - kernel.memory.buffer.byteLength;
    if (missing > 0) kernel.memory.grow(Math.ceil(missing / 65536) + 512);
    return at;
  }
}

/** Growing the memory invalidates every view of it, so no view is kept. */
export function memory(): Buffer {
  return Buffer.from(kernel.memory.buffer);
}

export function bitWidthOf(max: number): number {
  return Math.max(1, 32 - Math.clz32(max));
}
