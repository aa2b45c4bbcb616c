// What a run noticed on the way, for its summary.
import { failure, inFile } from "../../base/errors.js";
import { listSome, plural } from "../../base/text.js";
import { formatIsoTime, parseIsoTime } from "../../base/time.js";
import type { DocumentSummary } from "../../pipeline/slices/protocol.js";

/** How many records had an oddity, and the id of the first. */
interface Sighting {
  count: number;
  first?: string;
}

export interface Notes {
  /** Attributes and children that were passed over: `changeset@color`, `changeset/note`. */
  ignored: Set<string>;
  controlCharacters: Sighting;
  repeatedKeys: Sighting;
  comments: number;
}

const MAX_IGNORED_NAMES = 100;
/** Children of the root that every producer writes, and that hold no data. */
const USUAL_ELEMENTS = ["bound", "bounds"];

export function emptyNotes(): Notes {
  return { ignored: new Set(), controlCharacters: { count: 0 }, repeatedKeys: { count: 0 }, comments: 0 };
}

export function noteIgnored({ ignored }: Notes, name: string): void {
  if (ignored.size < MAX_IGNORED_NAMES) ignored.add(name);
}

export function addSighting(total: Sighting, { count, first }: Sighting): void {
  total.count += count;
  total.first ??= first;
}

export function addNotes(total: Notes, more: Notes): void {
  for (const name of more.ignored) noteIgnored(total, name);
  addSighting(total.controlCharacters, more.controlCharacters);
  addSighting(total.repeatedKeys, more.repeatedKeys);
  total.comments += more.comments;
}

/** Checks that a document was one of changesets, notes what else it held, and returns its root's time. */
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
    const problem = `${isMap ? "this is a map extract: " : ""}it holds no changesets, only ${listSome(names.map((name) => `<${name}>`))}`;
    const advice =
      "The changeset dump is changesets-latest.osm.bz2 on planet.openstreetmap.org. For map data in PBF, there is `osm-changesets elements`.";
    throw inFile(failure("input", problem, advice), origin.label);
  }
  for (const name of names) noteIgnored(notes, `osm/${name}`);
  const time = parseIsoTime(rootAttributes?.timestamp?.trim() ?? "");
  return time === undefined || time >= Date.UTC(10_000, 0) ? undefined : formatIsoTime(time);
}

export function warningsFor(notes: Notes): string[] {
  const { ignored, controlCharacters, repeatedKeys } = notes;
  const which = ({ count, first }: Sighting): string => `${plural(count, "changeset")} (the first is ${first})`;
  return [
    ignored.size > 0 &&
      `passed over unknown attributes and elements: ${listSome([...ignored].sort(), MAX_IGNORED_NAMES)}`,
    controlCharacters.count > 0 && `kept raw control characters, which XML forbids, in ${which(controlCharacters)}`,
    repeatedKeys.count > 0 && `kept the last value of a repeated tag key in ${which(repeatedKeys)}`,
  ].filter((warning) => warning !== false);
}
