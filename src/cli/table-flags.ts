// The flags that decide what a dataset of changesets contains. `convert` and `sync` have them.
import { toBox, toList, toNumber } from "./arguments.js";
import { COMPRESSION_FLAGS, choice, type Flag, flag } from "./flags.js";

export function tableFlags(): Record<"Selection" | "Column" | "Output" | "Input", Flag[]> {
  return {
    Selection: [
      "since",
      "until",
      "area",
      "country",
      flag("--bbox <w,s,e,n>", "keep changesets whose bounding box intersects this one", toBox),
    ],
    Column: [
      flag("--derive <a,b>", "add cleaned-up columns: editor, hashtags, imagery, country, or all", toList),
      "keepUser",
      flag("--discussions", "add the discussion of each changeset"),
      flag("--geometry", "write GeoParquet, with each changeset's bounding box as its geometry"),
      flag(
        "--tag-columns <a,b,c>",
        "the tags that get their own column (default: created_by,source,locale,bot,review_requested,hashtags)",
        toList,
      ),
    ],
    Output: [
      choice("--partition-by <period>", "write one folder for each period of created_at, in UTC", [
        "year",
        "month",
        "none",
      ]),
      flag("--ids-per-file <n>", "start a new file every n ids, so that an update rewrites only small files", toNumber),
      ...COMPRESSION_FLAGS,
      "overwrite",
    ],
    Input: [
      choice("--on-error <action>", "fail at an invalid record, or skip it and write it to _rejected.jsonl", [
        "fail",
        "skip",
      ]),
      // With neither of these two flags, the default depends on where the input is.
      flag(
        "--assume-sorted",
        "the input is sorted by creation time, so read only the part for --since and --until (the default for a dump on planet.openstreetmap.org)",
      ),
      flag("--no-assume-sorted", "always read the whole input"),
    ],
  };
}
