import type { Chunks } from "../../base/chunks.js";
import { OsmChangesetsError } from "../../base/errors.js";
import { Downloads } from "../download/downloads.js";
import type { ByteRange, SourceOptions } from "../source.js";
import { Backoff, TransientError } from "./backoff.js";

/** Shared by the reads of one input. Once bytes have arrived, retries continue through a long outage. */
export interface ReadHistory {
  hasReceived?: boolean;
}

/**
 * Yields exactly the bytes of a range, and resumes after each interruption. `request` must always read the same version
 * of the file. If the file's size is not known, the range ends at Infinity.
 */
export async function* resumed(
  label: string,
  options: SourceOptions,
  { start, end }: ByteRange,
  request: (rest: ByteRange) => Chunks,
  history: ReadHistory = {},
  signal = options.signal,
): Chunks {
  const backoff = new Backoff(label, { ...options, signal }, () => history.hasReceived === true);
  const downloads = Downloads.of(options);
  for (let at = start; at < end; ) {
    try {
      for await (const chunk of request({ start: at, end })) {
        at += chunk.length;
        if (at > end)
          throw new OsmChangesetsError({
            code: "failed",
            file: label,
            problem: "the server sent more than was asked for",
          });
        backoff.reset();
        history.hasReceived = true;
        downloads.bytes += chunk.length;
        yield chunk;
      }
      if (end === Infinity) return;
      if (at < end) throw new TransientError("the response was incomplete");
    } catch (error) {
      await backoff.after(error);
    }
  }
}
