// Decides whether a dataset's rows are enough for other options, so that no dump is needed.
import { isDeepStrictEqual } from "node:util";
import { flagOf } from "../../../base/options.js";
import type { Manifest } from "../../../dataset/manifest.js";
import { describeArea } from "../area/stored.js";
import { RULES_VERSION } from "../derived/rules.js";
import { optionsIn } from "../option-entries.js";
import { type Filters, storedOptions, type TableOptions } from "../options.js";
import { recordFields } from "../table.js";

type Box = NonNullable<TableOptions["bbox"]>;

/**
 * Says what the dataset lacks for these options, as in "it has no user names". Undefined if its rows give exactly
 * what the dump would give. A filter that `wanted` does not have counts as removed.
 */
export function whatIsLacking(manifest: Manifest, wanted: TableOptions): string | undefined {
  const stored = storedOptions(manifest.options);
  if (wanted.keepUser && !stored.keepUser) return "it has no user names, which --keep-user needs";
  if (wanted.discussions && !stored.discussions) return "it has no discussions, which --discussions needs";
  const needed = recordFields({ keepUser: false, discussions: false });
  const missing = needed.find((field) => !manifest.columns.some((column) => isDeepStrictEqual(column, field)));
  if (missing) return `it has no column ${missing.name}`;
  if (stored.country && (stored.rulesVersion ?? 0) > RULES_VERSION)
    return "its rows were selected by a later release's rules for --country";
  if (manifest.skipped > 0 && wanted.onError === "fail") return "it lacks the records that --on-error skip left out";

  const narrowing: Record<string, boolean | undefined> = narrowedFilters(wanted, stored);
  const name = optionsIn("Selection").find(
    (each) => stored[each] && !narrowing[each] && !isDeepStrictEqual(wanted[each], stored[each]),
  );
  if (!name) return undefined;
  if (name === "area" && stored.area)
    return `it was made with an --area of ${describeArea(stored.area)}, which cannot be combined with another`;
  return `it has only the changesets of ${flagOf(name)} ${stored[name]}`;
}

/** For the filters that can be compared: whether each changeset that passes the wanted one passes the stored one. */
function narrowedFilters({ since, until, bbox, country }: Filters, stored: Filters) {
  return {
    since: Date.parse(since ?? "") >= Date.parse(stored.since ?? ""),
    until: Date.parse(until ?? "") <= Date.parse(stored.until ?? ""),
    bbox: bbox && stored.bbox && isInside(bbox, stored.bbox),
    country: country?.every((code) => stored.country?.includes(code)),
  };
}

function isInside([west, south, east, north]: Box, [outerWest, outerSouth, outerEast, outerNorth]: Box): boolean {
  if (south < outerSouth || north > outerNorth) return false;
  const [crosses, outerCrosses] = [west > east, outerWest > outerEast];
  if (crosses === outerCrosses) return west >= outerWest && east <= outerEast;
  // A box across the antimeridian is two strips.
  return outerCrosses ? west >= outerWest || east <= outerEast : outerWest === -180 && outerEast === 180;
}
