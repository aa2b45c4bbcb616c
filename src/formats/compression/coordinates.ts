// zstd for doubles of seven decimals. kernel/matches.ts says why they need a compressor of their own.
import { kernelFactory } from "../../base/wasm.js";

interface Kernel {
  memory: WebAssembly.Memory;
  INPUT: WebAssembly.Global;
  compress(length: number, valuesStart: number, out: number): number;
}

const PAGE_BYTES = 65536;
/** For the headers, and for a block that turns out larger than its input before it is replaced. */
const SLACK = 512 * 1024;

const createKernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url));
let kernel: Kernel | undefined;

/** `bytes` are under 256 MiB, and end in `count` doubles, at least one. Gives bytes of its own. */
export function compressCoordinates(bytes: Uint8Array, count: number): Uint8Array {
  kernel ??= createKernel();
  const { memory, INPUT } = kernel;
  const out = INPUT.value + bytes.length;
  const missing = out + bytes.length + SLACK - memory.buffer.byteLength;
  // V8 collects garbage at each growth, so it grows seldom.
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES) + 128);
  const all = new Uint8Array(memory.buffer);
  all.set(bytes, INPUT.value);
  return all.slice(out, kernel.compress(bytes.length, bytes.length - count * 8, out));
}
