// Replication feeds in the producer's layout, made from a simulated history.
import { gzipSync } from "node:zlib";
import { changeset, iso, osm } from "./changesets.js";
import { tempPath, writeAt } from "./cli.js";

export const MINUTE = 60_000;
/** File FIRST covers the minute that ends at START, shortly before a new year. */
export const [FIRST, START] = [6_000_990, Date.UTC(2025, 11, 31, 23, 0)];
export const timeOf = (sequence) => START + (sequence - FIRST) * MINUTE;

export function pathOf(sequence, extension = "osm.gz") {
  return `${String(sequence).padStart(9, "0").match(/.../g).join("/")}.${extension}`;
}

/** The state that goes with a file contains the number before the file's own. */
export function stateOf(sequence) {
  return `---\nlast_run: ${iso(timeOf(sequence)).replace("T", " ").replace("Z", ".000000000 +00:00")}\nsequence: ${sequence - 1}\n`;
}

/** A feed's files by path. `bodies` has the records of each file from FIRST on. */
export function feedFiles(bodies) {
  const files = { "state.yaml": stateOf(FIRST + bodies.length - 1) };
  for (const [index, body] of bodies.entries()) {
    files[pathOf(FIRST + index)] = gzipSync(osm(body));
    files[pathOf(FIRST + index, "state.txt")] = stateOf(FIRST + index);
  }
  return files;
}

export function writeFeed(files, folder = tempPath("feed")) {
  for (const [path, content] of Object.entries(files)) writeAt(`${folder}/${path}`, content);
  return folder;
}

/** A changeset as it stood at `now`. Its box and its changes grow while it is open. */
export function recordAt({ id, created, closed, comments = [], lon = 0 }, now) {
  const isOpen = closed >= now;
  const changes = Math.floor((Math.min(now, closed) - created) / MINUTE);
  const visible = comments.filter(({ date, hidden = Infinity }) => date < now && hidden >= now);
  const discussion = visible
    .map(({ date }) => `<comment uid="9" user="Bo" date="${iso(date)}"><text>at ${date}</text></comment>`)
    .join("");
  const attributes = `${isOpen ? "" : `closed_at="${iso(closed)}"`} open="${isOpen}" uid="${id % 7}" user="u${id % 7}" num_changes="${changes}"
    min_lat="1" max_lat="2" min_lon="${lon}" max_lon="${lon + changes}" comments_count="${visible.length}"`;
  return changeset(
    id,
    attributes,
    `<tag k="created_by" v="e${changes}"/>${discussion && `<discussion>${discussion}</discussion>`}`,
    iso(created),
  );
}

export function dumpAt(history, now) {
  const records = history.filter(({ created }) => created < now).map((each) => recordAt(each, now));
  return osm(records.join("\n"), ` timestamp="${iso(now)}"`);
}

/** Each file has the changesets that were created, closed or commented on in its minute. */
export function bodiesFor(history, count) {
  return Array.from({ length: count }, (_, index) => {
    const end = timeOf(FIRST + index);
    const isActive = ({ created, closed, comments = [] }) =>
      [created, closed, ...comments.map(({ date }) => date)].some((time) => time >= end - MINUTE && time < end);
    return history
      .filter(isActive)
      .map((each) => recordAt(each, end))
      .join("\n");
  });
}
