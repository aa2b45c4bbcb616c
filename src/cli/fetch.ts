import { formatBytes, plural, printable } from "../base/text.js";
import type { WatchFetch } from "../pipeline/snapshot/cache.js";
import { timeLeft, withProgress } from "./progress.js";

/** Prints where a bucket's dataset is cached, and shows the progress of the download. */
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
