import { formatBytes, plural, printable } from "../base/text.js";
import type { WatchFetch } from "../pipeline/snapshot/cache.js";
import { timeLeft, withProgress } from "./progress.js";

export const LARGE_BYTES = 100e6;

/** Prints how much of a remote dataset will be downloaded, and shows the progress. */
export function showFetch(isQuiet: boolean | undefined, periodFlags = "--since or --until"): WatchFetch {
  return ({ folder, files, bytes, takesPeriod }, fetch) => {
    if (isQuiet) return fetch();
    const purpose = folder ? `into ${printable(folder)}, which you may remove at any time` : "to check the contents";
    console.error(`fetching ${plural(files, "file")} (${formatBytes(bytes)}) ${purpose}`);
    if (bytes >= LARGE_BYTES) {
      if (takesPeriod) console.error(`To fetch less, select a shorter period with ${periodFlags}.`);
      if (!folder) console.error("To see only the dataset's age and size, run `osm-changesets inspect`.");
    }
    return withProgress(
      isQuiet,
      (fetched: number, seconds) => ({
        share: fetched / bytes,
        text: [formatBytes(fetched), ...timeLeft(fetched / bytes, seconds)].join(", "),
      }),
      fetch,
    );
  };
}
