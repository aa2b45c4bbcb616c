// Warnings about a dataset whose files are valid, but whose inputs lacked some of the data.
import { formatCount, listSome, plural } from "../../../base/text.js";
import { DAY_MILLIS } from "../../../base/time.js";
import { describeGap } from "../../../dataset/gaps.js";
import { dataTimeOf, type Manifest } from "../../../dataset/manifest.js";
import type { Store } from "../../../storage/store.js";
import { createdIn, lacksDiscussion } from "./row-checks.js";
import { type Finding, joined, MAX_EXAMPLES, runChecks } from "./run-checks.js";

/** The planet's feed never lists about 3.5% of changesets as closed. Only much more than that is worth a warning. */
const USUALLY_OPEN = { share: 0.1, count: 5 };

export interface DataWarnings {
  warnings: string[];
  /** Files that could not be read. */
  unreadable: string[];
}

export async function dataWarnings(store: Store, manifest: Manifest, signal?: AbortSignal): Promise<DataWarnings> {
  if (manifest.table !== "changesets") return { warnings: [], unreadable: [] };
  const warnings = describeGaps(manifest);
  const time = dataTimeOf(manifest);
  const hasDiscussions = manifest.options.discussions === true;
  if (!time && !hasDiscussions) return { warnings, unreadable: [] };
  // The server closes a changeset after a day at the latest.
  const [dueInDump, due] = [manifest.source.timestamp, time].map((at) =>
    at ? Date.parse(at) - DAY_MILLIS : -Infinity,
  );
  const checks = [
    createdIn(-Infinity, dueInDump, "open"),
    createdIn(dueInDump, due, "open"),
    createdIn(dueInDump, due, "all"),
    ...(hasDiscussions ? [lacksDiscussion] : []),
  ];
  const { findings, unreadable } = await runChecks(store, manifest.files, checks, signal);
  const [openInDump, openInFeed, allInFeed, undiscussed] = findings;
  const isFeedAbnormal = openInFeed.count > Math.max(USUALLY_OPEN.count, USUALLY_OPEN.share * allInFeed.count);
  const open = isFeedAbnormal ? joined(openInDump, openInFeed) : openInDump;
  if (open.count > 0) warnings.push(describeOpen(open));
  if (undiscussed?.count > 0) warnings.push(describeMissingDiscussions(undiscussed));
  return { warnings, unreadable };
}

const NEWER_DUMP = "convert a newer dump, or run `osm-changesets sync` with --refresh 0s";

function describeGaps({ replication }: Manifest): string[] {
  const gaps = replication?.gaps ?? [];
  if (gaps.length === 0) return [];
  const files = gaps.reduce((sum, { from, to }) => sum + to - from + 1, 0);
  const which = listSome(gaps.map(describeGap), MAX_EXAMPLES);
  const replay = `run \`osm-changesets update\` with --from-sequence ${gaps[0].from}`;
  return [
    `${plural(gaps.length, "gap")} of ${plural(files, "feed file")} (${which}): changesets may be missing or out of date. If the feed has the files now, ${replay}. Otherwise ${NEWER_DUMP}.`,
  ];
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
