import type { Chunks } from "../../base/chunks.js";
import { OsmChangesetsError } from "../../base/errors.js";
import type { ByteRange, SourceOptions } from "../source.js";
import { Backoff, TransientError } from "./backoff.js";

/** Shared by the reads of one input. Once bytes have arrived, an outage is waited out. */
export interface ReadHistory {
  hasReceived?: boolean;
}

/** Exactly the bytes of a range, however often an answer breaks off. `request` must keep to one version of the file. */
export async function* resumed(
  label: string,
  options: SourceOptions,
  { start, end }: ByteRange,
  request: (rest: ByteRange) => Chunks,
  history: ReadHistory = {},
): Chunks {
  const backoff = new Backoff(label, options, () => history.hasReceived === true);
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
        yield chunk;
      }
      if (at < end) throw new TransientError("the answer was cut short");
    } catch (error) {
      await backoff.after(error);
    }
  }
}
