// Our own zstd writer, for the default level. It is faster than the library, and finds the bytes that coordinates have
// in common.
import { kernelFactory } from "../../base/wasm.js";

interface Kernel {
  memory: WebAssembly.Memory;
  INPUT: WebAssembly.Global;
  compress(length: number, coordinatesStart: number, out: number): number;
}

const PAGE_BYTES = 65536;
/** For the headers, and for a block that turns out larger than its input before it is replaced. */
const SLACK = 512 * 1024;

const createKernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url));
let kernel: Kernel | undefined;

/**
 * Returns a new array.
 *
 * @param bytes fewer than 256 MiB
 * @param coordinates how many doubles of seven decimals the bytes end in
 */
export function compressFast(bytes: Uint8Array, coordinates = 0): Uint8Array {
  kernel ??= createKernel();
  const { memory, INPUT } = kernel;
  const out = INPUT.value + bytes.length;
  const missing = out + bytes.length + SLACK - memory.buffer.byteLength;
  // V8 collects garbage at each growth, so the memory grows in large steps.
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES) + 128);
  const all = new Uint8Array(memory.buffer);
  all.set(bytes, INPUT.value);
  return all.slice(out, kernel.compress(bytes.length, bytes.length - coordinates * 8, out));
}
