import { formatBytes, plural, printable } from "../base/text.js";
import type { WatchFetch } from "../pipeline/snapshot/cache.js";
import { timeLeft, withProgress } from "./progress.js";

const LARGE_BYTES = 100e6;

/** Prints where a remote dataset is cached, and shows the progress of the download. */
export function showFetch(isQuiet: boolean | undefined, periodFlags = "--since or --until"): WatchFetch {
  return ({ folder, files, bytes, takesPeriod }, fetch) => {
    if (!isQuiet)
      console.error(
        `fetching ${plural(files, "file")} (${formatBytes(bytes)}) into ${printable(folder)}, which you may remove at any time`,
      );
    if (!isQuiet && takesPeriod && bytes >= LARGE_BYTES)
      console.error(`To fetch less, select a shorter period with ${periodFlags}.`);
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
