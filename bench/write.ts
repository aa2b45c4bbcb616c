import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";

/** Writes many short strings in few large writes. */
export function writeAll(texts: Iterable<string>, target: Writable): Promise<void> {
  function* joined(): Generator<string> {
    let pending = "";
    for (const text of texts) {
      pending += text;
      if (pending.length < 1 << 16) continue;
      yield pending;
      pending = "";
    }
    yield pending;
  }
  return pipeline(joined(), target);
}
