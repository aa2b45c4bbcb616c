// Warnings about a dataset whose files are valid, but whose inputs lacked some of the data.
import { formatCount, listSome, plural } from "../../../base/text.js";
import { DAY_MILLIS } from "../../../base/time.js";
import { describeGap } from "../../../dataset/gaps.js";
import { dataTimeOf, type Gap, type Manifest } from "../../../dataset/manifest.js";
import type { Store } from "../../../storage/store.js";
import { lacksDiscussion, openSince } from "./row-checks.js";
import { type Check, type Finding, MAX_EXAMPLES, runChecks } from "./run-checks.js";

export interface DataWarnings {
  warnings: string[];
  /** Files that could not be read. */
  unreadable: string[];
}

export async function dataWarnings(store: Store, manifest: Manifest, signal?: AbortSignal): Promise<DataWarnings> {
  if (manifest.table !== "changesets") return { warnings: [], unreadable: [] };
  const checks = new Map<Check, (finding: Finding) => string>();
  const time = dataTimeOf(manifest);
  // The server closes a changeset after a day at the latest.
  if (time) checks.set(openSince(Date.parse(time) - DAY_MILLIS), describeOpen);
  if (manifest.options.discussions === true) checks.set(lacksDiscussion, describeMissingDiscussions);
  const { findings, unreadable } = await runChecks(store, manifest.files, [...checks.keys()], signal);
  const gaps = manifest.replication?.gaps ?? [];
  const warnings = [...checks.values()].flatMap((describe, index) =>
    findings[index].count > 0 ? [describe(findings[index])] : [],
  );
  return { warnings: gaps.length > 0 ? [describeGaps(gaps), ...warnings] : warnings, unreadable };
}

const NEWER_DUMP = "convert a newer dump, or run `osm-changesets sync` with --refresh 0s";

function describeGaps(gaps: readonly Gap[]): string {
  const files = gaps.reduce((sum, { from, to }) => sum + to - from + 1, 0);
  const which = listSome(gaps.map(describeGap), MAX_EXAMPLES);
  const replay = `run \`osm-changesets update\` with --from-sequence ${gaps[0].from}`;
  return `${plural(gaps.length, "gap")} of ${plural(files, "feed file")} (${which}): changesets may be missing or out of date. If the feed has the files now, ${replay}. Otherwise ${NEWER_DUMP}.`;
}

function describeOpen(finding: Finding): string {
  return `${subjectOf(finding)} been open for over a day (${idsIn(finding)}): no record of the closing was received, so the values are not final. To fix that, ${NEWER_DUMP}.`;
}

function describeMissingDiscussions(finding: Finding): string {
  return `${subjectOf(finding)} a comments_count above zero but no discussion (${idsIn(finding)}). Only discussions-latest.osm.bz2 has the comments: convert that with --discussions.`;
}

function subjectOf({ count }: Finding): string {
  return `${plural(count, "changeset")} ${count === 1 ? "has" : "have"}`;
}

function idsIn({ count, ids }: Finding): string {
  const more = count > ids.length ? ` and ${formatCount(count - ids.length)} more` : "";
  return `${count === 1 ? "id" : "ids"} ${ids.join(", ")}${more}`;
}
