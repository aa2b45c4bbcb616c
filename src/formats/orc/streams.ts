// The streams of a stripe, opened for the readers of its columns.
import { failure } from "../../base/errors.js";
import type { Unpack } from "./compression.js";
import { damaged, within } from "./errors.js";
import { ByteQueue } from "./queue.js";
import { decodeBooleans, decodeBytes, decodeIntegers } from "./runs.js";
import type { Selected } from "./schema.js";
import { STREAM_KINDS, type Stream, type Stripe } from "./stripe.js";

const MAX_DICTIONARY_BYTES = 256 * 1024 * 1024;

type Kind = keyof typeof STREAM_KINDS;

export class StripeStreams {
  private readonly opened: { path: string; queue: ByteQueue }[] = [];
  private dictionaryBytes = 0;

  constructor(
    readonly stripe: Stripe,
    private readonly unpack: Unpack,
  ) {}

  has(column: Selected, kind: Kind): boolean {
    const { start = 0, end = 0 } = this.find(column, kind) ?? {};
    return end > start;
  }

  bytes(column: Selected, kind: Kind): ByteQueue {
    return this.watch(column, this.open(column, kind));
  }

  integers(column: Selected, kind: Kind, sign: "signed" | "unsigned"): ByteQueue {
    const { isVersion2 } = this.stripe.encodings[column.id];
    return this.watch(column, new ByteQueue(decodeIntegers(this.open(column, kind), isVersion2, sign === "signed")));
  }

  tinyIntegers(column: Selected): ByteQueue {
    return this.watch(column, new ByteQueue(decodeBytes(this.open(column, "DATA"))));
  }

  /** `expectEnd` does not check boolean streams, because they are padded. */
  booleans(column: Selected, kind: Kind): ByteQueue {
    return new ByteQueue(decodeBooleans(this.open(column, kind)));
  }

  /** Dictionaries are the only part of a stripe that is kept in memory completely. */
  reserveDictionary(bytes: number): void {
    this.dictionaryBytes += bytes;
    if (this.dictionaryBytes <= MAX_DICTIONARY_BYTES) return;
    const advice = "Unless the file is damaged, write the table again with smaller stripes.";
    throw failure("input", "the dictionaries of an ORC stripe are over the limit of 256 MiB", advice);
  }

  /** ORC has no checksums, but damage rarely leaves every stream with just the right number of values. */
  expectEnd(): void {
    for (const { path, queue } of this.opened) {
      within(`column ${path}`, () => {
        if (!queue.isEmpty()) throw damaged("a stream has more values than there are rows");
      });
    }
  }

  private watch({ path }: Selected, queue: ByteQueue): ByteQueue {
    this.opened.push({ path, queue });
    return queue;
  }

  /** A writer may leave out a stream that is empty. */
  private open(column: Selected, kind: Kind): ByteQueue {
    return new ByteQueue(this.unpack(this.find(column, kind) ?? { start: 0, end: 0 }));
  }

  private find({ id }: Selected, kind: Kind): Stream | undefined {
    return this.stripe.streams.find((stream) => stream.column === id && stream.kind === STREAM_KINDS[kind]);
  }
}
