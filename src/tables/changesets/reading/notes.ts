// Collects the anomalies in the input, for the warnings in a run's summary.
import { fileFailure } from "../../../base/errors.js";
import { listSome, plural } from "../../../base/text.js";
import { formatIsoTime, parseIsoTime } from "../../../base/time.js";
import type { DocumentSummary } from "../../../pipeline/slices/protocol.js";

/** How many records had an anomaly, and the id of the first. */
interface Occurrences {
  count: number;
  first?: string;
}

export interface Notes {
  /** Attributes and children that were skipped, such as `changeset@color`, `changeset/note`. */
  ignored: Set<string>;
  controlCharacters: Occurrences;
  repeatedKeys: Occurrences;
  comments: number;
  /** Whether a record has a `comments_count` above zero. */
  countsComments?: boolean;
}

const MAX_IGNORED_NAMES = 100;
/** Children of the root that every producer writes, and that contain no data. */
const USUAL_ELEMENTS = ["bound", "bounds"];

export function emptyNotes(): Notes {
  return { ignored: new Set(), controlCharacters: { count: 0 }, repeatedKeys: { count: 0 }, comments: 0 };
}

export function noteIgnored({ ignored }: Notes, name: string): void {
  if (ignored.size < MAX_IGNORED_NAMES) ignored.add(name);
}

export function addOccurrences(total: Occurrences, { count, first }: Occurrences): void {
  total.count += count;
  total.first ??= first;
}

export function addNotes(total: Notes, more: Notes): void {
  for (const name of more.ignored) noteIgnored(total, name);
  addOccurrences(total.controlCharacters, more.controlCharacters);
  addOccurrences(total.repeatedKeys, more.repeatedKeys);
  total.comments += more.comments;
  total.countsComments ||= more.countsComments;
}

/** Checks that a document contained changesets, notes its other elements, and returns its root's timestamp. */
export function noteDocument(
  notes: Notes,
  { origin, paths, records, rootAttributes }: DocumentSummary,
): string | undefined {
  const others = [...paths]
    .map((path) => path.split("/"))
    .filter((path) => path.length === 2 && !USUAL_ELEMENTS.includes(path[1]));
  const names = others.map(([, name]) => name).sort();
  if (records === 0 && names.length > 0) {
    const isMap = names.some((name) => ["node", "way", "relation"].includes(name));
    const problem = `${isMap ? "this is a map extract: " : ""}it contains no changesets, only ${listSome(names.map((name) => `<${name}>`))}`;
    const advice =
      "The changeset dump is changesets-latest.osm.bz2 on planet.openstreetmap.org. For map data in PBF, use `osm-changesets elements`.";
    throw fileFailure("input", origin.label, problem, advice);
  }
  for (const name of names) noteIgnored(notes, `osm/${name}`);
  const time = parseIsoTime(rootAttributes?.timestamp?.trim() ?? "");
  return time === undefined || time >= Date.UTC(10_000, 0) ? undefined : formatIsoTime(time);
}

export function warningsFor(notes: Notes): string[] {
  const { ignored, controlCharacters, repeatedKeys } = notes;
  const which = ({ count, first }: Occurrences): string => `${plural(count, "changeset")} (the first is ${first})`;
  return [
    ignored.size > 0 && `skipped unknown attributes and elements: ${listSome([...ignored].sort(), MAX_IGNORED_NAMES)}`,
    controlCharacters.count > 0 && `kept raw control characters, which XML forbids, in ${which(controlCharacters)}`,
    repeatedKeys.count > 0 && `kept the last value of a repeated tag key in ${which(repeatedKeys)}`,
  ].filter((warning) => warning !== false);
}
