// Decodes run-length encoded streams to plain values.
import { kernelFactory } from "../../base/wasm.js";
import { damaged } from "./errors.js";
import { type ByteQueue, endsEarly } from "./queue.js";

interface Kernel extends Record<"INPUT" | "OUTPUT" | "INPUT_BYTES" | "MAX_RUN_BYTES", WebAssembly.Global> {
  memory: WebAssembly.Memory;
  decodeRuns(length: number, isVersion2: boolean, isSigned: boolean): number;
  bytesRead(): number;
}

const PIECE_BYTES = 8 * 1024;
const MAX_BYTE_RUN = 130;

const createKernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url));
let kernel: Kernel | undefined;

/** Yields eight bytes for each value. */
export function* decodeIntegers(stream: ByteQueue, isVersion2: boolean, isSigned: boolean): Generator<Uint8Array> {
  kernel ??= createKernel();
  const memory = new Uint8Array(kernel.memory.buffer);
  const [capacity, margin] = [kernel.INPUT_BYTES.value, kernel.MAX_RUN_BYTES.value];
  while (!stream.isEmpty()) {
    const bytes = stream.look(2 * margin, capacity).subarray(0, capacity);
    memory.set(bytes, kernel.INPUT.value);
    // A run that is cut off must not be completed by what another stream left here.
    memory.fill(0, kernel.INPUT.value + bytes.length, kernel.INPUT.value + bytes.length + margin);
    const size = kernel.decodeRuns(
      bytes.length < 2 * margin ? bytes.length : bytes.length - margin,
      isVersion2,
      isSigned,
    );
    if (size < 0) throw damaged("a run of integers is malformed");
    stream.take(kernel.bytesRead());
    yield memory.slice(kernel.OUTPUT.value, kernel.OUTPUT.value + size);
  }
}

export function* decodeBytes(stream: ByteQueue): Generator<Uint8Array> {
  while (!stream.isEmpty()) {
    const bytes = stream.look(MAX_BYTE_RUN, PIECE_BYTES);
    const piece = new Uint8Array(PIECE_BYTES + MAX_BYTE_RUN);
    let [at, size] = [0, 0];
    while (at < bytes.length && size < PIECE_BYTES) {
      const isRepeat = bytes[at] < 128;
      const count = isRepeat ? bytes[at] + 3 : 256 - bytes[at];
      const next = at + 1 + (isRepeat ? 1 : count);
      if (next > bytes.length) break;
      if (isRepeat) piece.fill(bytes[at + 1], size, size + count);
      else piece.set(bytes.subarray(at + 1, next), size);
      at = next;
      size += count;
    }
    if (at === 0) throw endsEarly();
    stream.take(at);
    yield piece.subarray(0, size);
  }
}

/** Yields a byte for each value, and up to seven more at the end. */
export function* decodeBooleans(stream: ByteQueue): Generator<Uint8Array> {
  for (const bytes of decodeBytes(stream)) {
    const words = new Int32Array(bytes.length * 2);
    for (let at = 0; at < bytes.length; at++) {
      words[2 * at] = bitsAsBytes(bytes[at] >> 4);
      words[2 * at + 1] = bitsAsBytes(bytes[at] & 15);
    }
    yield new Uint8Array(words.buffer);
  }
}

function bitsAsBytes(four: number): number {
  return (four >> 3) | ((four & 4) << 6) | ((four & 2) << 15) | ((four & 1) << 24);
}

/** Each 64-bit value's low half, then its high half. */
export function halvesOf(bytes: Uint8Array): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}

/** Exact up to 2^53. */
export function numberAt(halves: Int32Array, index: number): number {
  return halves[2 * index + 1] * 2 ** 32 + (halves[2 * index] >>> 0);
}

export function sumOfLengths(lengths: Int32Array): number {
  let sum = 0;
  for (let at = 0; at < lengths.length; at += 2) {
    if (lengths[at + 1] !== 0) throw damaged("a length is out of range");
    sum += lengths[at] >>> 0;
  }
  return sum;
}

/** The caller has checked the total of the lengths. */
export function offsetsOf(lengths: Int32Array): Int32Array {
  const offsets = new Int32Array(lengths.length / 2 + 1);
  for (let row = 1; row < offsets.length; row++) offsets[row] = offsets[row - 1] + lengths[2 * row - 2];
  return offsets;
}
