import { formatBytes, plural, printable } from "../base/text.js";
import type { WatchFetch } from "../commands/query/cache.js";
import { timeLeft, withProgress } from "./progress.js";

/** Says where the copy of a bucket's dataset goes, and shows how far it has got. */
export function showFetch(isQuiet: boolean | undefined): WatchFetch {
  return ({ folder, files, bytes }, fetch) => {
    if (!isQuiet)
      console.error(
        `fetching ${plural(files, "file")} (${formatBytes(bytes)}) into ${printable(folder)}, which you may remove at any time`,
      );
    return withProgress<number, void>(
      isQuiet,
      (fetched, seconds) => ({
        share: fetched / bytes,
        text: [formatBytes(fetched), ...timeLeft(fetched / bytes, seconds)].join(", "),
      }),
      fetch,
    );
  };
}
