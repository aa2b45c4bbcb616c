// The JavaScript side of the scanner kernel. It follows the blocks, and passes on each element that the kernel reads.
import { kernelFactory } from "../../base/wasm.js";
import { type Scanner, type Tally, TEXT_CAPACITY } from "../../formats/xml/document.js";
import { isSpace } from "../../formats/xml/markup.js";
import { BLOCKS, type Element } from "./element.js";

type Address = "VALUES" | "PRESENT" | "TAGS" | "KEYS" | "REFERENCES" | "END";

interface Kernel extends Record<Address | "SPAN_BYTES" | "references", WebAssembly.Global> {
  memory: WebAssembly.Memory;
  defineTables(keyCount: number): void;
  readElement(at: number): number;
  countLines(from: number, end: number): number;
}

const createKernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url));

const BLOCK_TAGS = BLOCKS.map((name) => ({ name, start: Buffer.from(`<${name}>`), end: Buffer.from(`</${name}>`) }));

export class ElementScanner implements Scanner {
  readonly text: Buffer;
  onElement: (element: Element) => void = () => {};
  private readonly kernel = createKernel();
  private readonly span: number = this.kernel.SPAN_BYTES.value;
  private readonly integers: BigInt64Array;
  private readonly doubles: Float64Array;
  private readonly words: Uint32Array;
  private readonly flags: Uint8Array;
  private readonly tags: Uint8Array;
  private readonly element: Element;

  /** @param keys at most 112, each of at most 255 bytes */
  constructor(keys: readonly string[]) {
    const { kernel } = this;
    kernel.memory.grow(Math.ceil((kernel.END.value + TEXT_CAPACITY) / 65536));
    const { buffer } = kernel.memory;
    this.text = Buffer.from(buffer, kernel.END.value, TEXT_CAPACITY + 1);
    this.integers = new BigInt64Array(buffer, kernel.VALUES.value, 8);
    this.doubles = new Float64Array(buffer, kernel.VALUES.value, 8);
    this.words = new Uint32Array(buffer, kernel.VALUES.value, 16);
    this.flags = new Uint8Array(buffer, kernel.PRESENT.value, 16);
    this.tags = new Uint8Array(buffer, kernel.TAGS.value, keys.length);
    const encoded = keys.flatMap((key) => [Buffer.byteLength(key), ...Buffer.from(key)]);
    new Uint8Array(buffer).set(encoded, kernel.KEYS.value);
    kernel.defineTables(keys.length);
    const nodes = () => new BigInt64Array(buffer, kernel.REFERENCES.value, kernel.references.value).slice();
    const numbers = { type: 0, version: 0, time: 0, lat: 0, lon: 0 };
    this.element = { ...numbers, id: 0n, changeset: 0n, uid: null, isDeleted: false, tags: undefined, nodes };
  }

  scan(from: number, _stop: number, end: number, tally: Tally, open: string[]): number {
    const { kernel, text } = this;
    const base = text.byteOffset;
    const limit = Math.min(end, from + this.span);
    const displaced = text[limit];
    text[limit] = 0;
    let at = from;
    while (true) {
      const after = open.length === 2 ? kernel.readElement(base + at) : 0;
      const next = after === 0 ? this.afterBlockTag(at, open) : after - base;
      if (next === at) break;
      at = next;
      if (after === 0) continue;
      tally.records++;
      this.onElement(this.lastElement(open[1] === "delete"));
    }
    text[limit] = displaced;
    return at;
  }

  countLines(from: number, end: number): number {
    return this.kernel.countLines(this.text.byteOffset + from, this.text.byteOffset + end);
  }

  /** Enters or leaves a block, if its tag follows `from`. A day's file may have a block for every element. */
  private afterBlockTag(from: number, open: string[]): number {
    const { text } = this;
    let at = from;
    while (isSpace(text[at])) at++;
    const isInBlock = open.length === 2;
    for (const { name, start, end } of BLOCK_TAGS) {
      if (isInBlock && name !== open[1]) continue;
      const tag = isInBlock ? end : start;
      let length = 0;
      while (length < tag.length && text[at + length] === tag[length]) length++;
      if (length < tag.length) continue;
      if (isInBlock) open.pop();
      else open.push(name);
      return at + length;
    }
    return from;
  }

  /** The indexes are those of `VALUES` and `PRESENT` in the kernel. */
  private lastElement(isDeleted: boolean): Element {
    const { element, integers, doubles, words, flags } = this;
    element.isDeleted = isDeleted;
    element.lat = flags[1] ? doubles[1] : Number.NaN;
    element.lon = flags[2] ? doubles[2] : Number.NaN;
    element.id = integers[3];
    // Each bigint that is stored is a new object, and these two rarely change.
    if (element.changeset !== integers[4]) element.changeset = integers[4];
    if (!flags[0]) element.uid = null;
    else if (element.uid !== integers[0]) element.uid = integers[0];
    element.time = words[10] + words[11] * 2 ** 32;
    element.version = words[12];
    element.type = flags[8];
    element.tags = flags[9] ? this.tags : undefined;
    return element;
  }
}
