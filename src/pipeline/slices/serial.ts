import { setImmediate } from "node:timers/promises";
import { type Chunks, chunksOf } from "../../base/chunks.js";
import { inFile } from "../../base/errors.js";
import type { BlockDecoder } from "../../formats/bzip2/blocks.js";
import { DocumentReader, PUSH_BYTES } from "../../formats/xml/document.js";
import { openXml } from "../../formats/xml/input.js";
import type { Consumer, InputResult, Origin } from "./protocol.js";

export interface SerialOptions<Output> {
  consumer: Consumer<Output>;
  decoder(): BlockDecoder;
  signal?: AbortSignal;
}

/** Reads one document front to back on this thread. The caller must take the consumer's remaining output at the end. */
export async function* readSerially<Output>(
  origin: Origin,
  bytes: Chunks,
  { consumer, decoder, signal }: SerialOptions<Output>,
): AsyncGenerator<InputResult<Output>> {
  try {
    const xml = await openXml(bytes, decoder);
    consumer.begin?.(origin);
    const reader = new DocumentReader(consumer);
    for await (const text of xml.text()) {
      for (const chunk of chunksOf(text, PUSH_BYTES)) {
        reader.push(chunk);
        reader.read();
        const rejections = reader.tally.rejections.splice(0).map((each) => ({ ...each, file: origin.label }));
        yield { output: consumer.isFull() ? consumer.take() : undefined, rejections, documents: [] };
        // A few kilobytes of bzip2 can keep this loop busy for minutes. Signals and timers need a turn.
        await setImmediate();
        signal?.throwIfAborted();
      }
    }
    reader.finish();
    yield { rejections: [], documents: [{ ...reader.tally, origin }] };
  } catch (error) {
    throw inFile(error, origin.label);
  }
}
