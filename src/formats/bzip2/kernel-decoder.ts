import { kernelFactory } from "../../base/wasm.js";
import { type ByteWindow, copyWindow } from "../../base/window.js";
import { type BlockDecoder, type DecodedBlock, damaged, endsEarly, MAGIC_BITS, randomised } from "./blocks.js";

interface Kernel {
  memory: WebAssembly.Memory;
  INPUT: WebAssembly.Global;
  INPUT_CAPACITY: WebAssembly.Global;
  OUTPUT: WebAssembly.Global;
  bitPosition: WebAssembly.Global;
  packedSize: WebAssembly.Global;
  decodeBlock(firstBit: number, length: number): number;
}

const createKernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url));

// The values of kernel/errors.ts.
const NEEDS_INPUT = -1;
const RANDOMISED = -2;
const CAUSES: Record<number, string> = {
  [NEEDS_INPUT]: "a block does not end",
  [-3]: "a block's code tables are invalid",
  [-4]: "a block contains an invalid code",
  [-5]: "a block is over its declared size",
  [-6]: "a block's origin is out of range",
  [-7]: "a block fails its CRC check",
};

/** Enough for a block of XML. A block's length is known only once it is decoded. */
const FIRST_TRY_BYTES = 160 * 1024;

class KernelDecoder implements BlockDecoder {
  private readonly kernel = createKernel();
  private readonly memory = new Uint8Array(this.kernel.memory.buffer);
  private last?: { window: ByteWindow; bit: number; block: DecodedBlock };

  decode(window: ByteWindow, bit: number): DecodedBlock {
    // A slice's first block is requested twice: to find a record in it, then to read from there.
    if (this.last?.window === window && this.last.bit === bit) return this.last.block;
    this.last = undefined;
    const block = this.decodeUncached(window, bit);
    this.last = { window, bit, block };
    return block;
  }

  private decodeUncached(window: ByteWindow, bit: number): DecodedBlock {
    const { kernel, memory } = this;
    const start = Math.floor((bit + MAGIC_BITS) / 8);
    const capacity: number = kernel.INPUT_CAPACITY.value;
    for (let wanted = FIRST_TRY_BYTES; ; wanted = Math.min(capacity, wanted * 4)) {
      const given = copyWindow(window, start, memory.subarray(kernel.INPUT.value, kernel.INPUT.value + wanted));
      const length = kernel.decodeBlock(bit % 8, given);
      if (length >= 0) {
        return {
          text: memory.subarray(kernel.OUTPUT.value, kernel.OUTPUT.value + length),
          packedSize: kernel.packedSize.value,
          endBit: start * 8 + kernel.bitPosition.value,
        };
      }
      if (length === RANDOMISED) throw randomised(bit);
      if (length === NEEDS_INPUT && given < wanted) throw endsEarly(window);
      if (length !== NEEDS_INPUT || wanted === capacity) throw damaged(bit, CAUSES[length]);
    }
  }
}

let shared: KernelDecoder | undefined;

/** This thread's decoder. Readers that take turns may share it, if each copies a block before it awaits. */
export function sharedKernelDecoder(): BlockDecoder {
  shared ??= new KernelDecoder();
  return shared;
}
