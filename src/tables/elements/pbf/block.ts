// A PrimitiveBlock, in the kernel's memory. The field numbers are those of osmformat.proto.
import { isUtf8 } from "node:buffer";
import { BadData, Message } from "../../../formats/pbf/message.js";
import { ELEMENT_TYPES, type ElementType } from "../options.js";
import { callKernel, kernel, view } from "./kernel-host.js";

type Extent = [start: number, end: number];

/** A block is valid until the next block is created. */
export class Block {
  readonly types: ElementType[];
  private readonly tables: Extent[] = [];
  private readonly groups: Extent[] = [];

  constructor(bytes: Uint8Array) {
    const placed = view(Uint8Array, "BLOCK", bytes.length);
    placed.set(bytes);
    const block = new Message(placed);
    let [granularity, dateGranularity, latOffset, lonOffset] = [100, 1000, 0, 0];
    while (block.next()) {
      if (block.field === 1) this.tables.push(extentOf(block.bytes()));
      else if (block.field === 2) this.groups.push(extentOf(block.bytes()));
      else if (block.field === 17) granularity = block.integer();
      else if (block.field === 18) dateGranularity = block.integer();
      else if (block.field === 19) latOffset = block.integer();
      else if (block.field === 20) lonOffset = block.integer();
    }
    kernel.setScales(granularity, dateGranularity, latOffset, lonOffset);
    const bits = callKernel(() => this.groups.reduce((all, group) => all | kernel.typesIn(...group), 0));
    this.types = ELEMENT_TYPES.filter((_, number) => bits & (1 << number));
  }

  /** Adds its elements of the batch's type to the batch. `flush` must start the next batch. */
  read(flush: () => void): void {
    const first = kernel.entries.value;
    kernel.keepEntries(first);
    for (const table of this.tables) callKernel(() => kernel.addStrings(...table));
    expectUtf8(view(Int32Array, "POOL_OFFSETS", kernel.entries.value + 1).subarray(first));
    for (const group of this.groups) {
      kernel.openGroup(...group);
      while (callKernel(kernel.readGroup)) flush();
    }
  }
}

function extentOf({ byteOffset, length }: Uint8Array): Extent {
  return [byteOffset, byteOffset + length];
}

/** Every string is valid UTF-8 if their concatenation is valid and no string starts in the middle of a character. */
function expectUtf8(offsets: Int32Array): void {
  const text = view(Uint8Array, "POOL_TEXT", offsets[offsets.length - 1]);
  let isValid = isUtf8(text.subarray(offsets[0]));
  for (let index = 0; isValid && offsets[index] < text.length; index++) isValid = text[offsets[index]] >> 6 !== 0b10;
  if (isValid) return;
  const index = offsets.findIndex((start, at) => !isUtf8(text.subarray(start, offsets[at + 1])));
  throw new BadData(`string ${index} is invalid UTF-8`);
}
