import type { Chunks } from "../../base/chunks.js";
import { fileFailure } from "../../base/errors.js";
import { Downloads } from "../download/downloads.js";
import type { ByteRange, SourceOptions } from "../source.js";
import { Backoff, TransientError } from "./backoff.js";

/** Shared by the reads of one input. Once bytes have arrived, retries continue through a long outage. */
export interface ReadHistory {
  hasReceived?: boolean;
}

export interface RemoteFile {
  label: string;
  options: SourceOptions;
  history: ReadHistory;
  /** Makes one attempt. It must always read the same version of the file, and throw the signal's reason once aborted. */
  request(range: ByteRange, signal?: AbortSignal): Chunks;
}

/**
 * Yields exactly the bytes of a range, and resumes after each interruption. If the file's size is not known, the range
 * ends at Infinity.
 */
export async function* resumed(file: RemoteFile, { start, end }: ByteRange, signal = file.options.signal): Chunks {
  const { label, options, history } = file;
  const backoff = new Backoff(label, { ...options, signal }, () => history.hasReceived === true);
  const downloads = Downloads.of(options);
  for (let at = start; at < end; ) {
    try {
      for await (const chunk of file.request({ start: at, end }, signal)) {
        at += chunk.length;
        if (at > end) throw fileFailure("failed", label, "the server sent more than was asked for");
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
