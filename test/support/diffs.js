// Map diffs for tests, and a model of the rows that they must give. Times are in seconds, as in the generator.
import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { diffStateOf, osmChangeOf } from "#generators/diffs.js";
import { readRows } from "./duckdb.js";
import { pathOf } from "./feed.js";
import { serve } from "./server.js";

export const [HOUR, DAY] = [3600, 86_400];
export const MIDNIGHT = Date.UTC(2026, 10, 14) / 1000;
const KEYS = ["building", "highway", "waterway", "landuse", "natural", "amenity", "shop"];
const FIRST_SEQUENCES = { minute: 6_000_990, hour: 99_995, day: 4000 };

export const diffXml = (elements) => [...osmChangeOf(() => [elements])].join("");

/** The rows for these files, each a list of elements. */
export function expectedEdits(files, { keys = KEYS, since = -Infinity, until = Infinity } = {}) {
  const rows = new Map();
  const names = [
    ...["nodes", "ways", "relations"].flatMap((type) => ["created", "modified", "deleted"].map((a) => `${type}_${a}`)),
    ...keys.flatMap((key) => [`${key}_created`, `${key}_modified`]),
    "road_meters",
  ];
  for (const file of files)
    for (const element of file.filter(({ time }) => since <= time && time < until)) {
      const { changeset, uid, type, block, version, time } = element;
      const zeros = Object.fromEntries(names.map((name) => [name, 0]));
      const row = rows.get(changeset) ?? { changeset, uid, first_edit_at: Infinity, last_edit_at: 0, ...zeros };
      rows.set(changeset, row);
      row.first_edit_at = Math.min(row.first_edit_at, time * 1000);
      row.last_edit_at = Math.max(row.last_edit_at, time * 1000);
      const action = block === "delete" ? "deleted" : version === 1 ? "created" : "modified";
      row[`${type}s_${action}`]++;
      if (action === "deleted") continue;
      const tags = new Map(element.tags);
      const has = (key) => tags.has(key) && tags.get(key) !== "no";
      for (const key of keys.filter(has)) row[`${key}_${action}`]++;
      if (type === "way" && action === "created" && has("highway") && tags.get("area") !== "yes")
        row.road_meters += lengthOf(element, file);
    }
  return [...rows.values()].sort((a, b) => a.changeset - b.changeset);
}

function lengthOf({ refs, changeset }, file) {
  const own = file.filter((each) => each.type === "node" && each.changeset === changeset && each.block !== "delete");
  const nodes = refs.map((ref) => own.filter(({ id }) => id === ref).sort((a, b) => a.version - b.version)[0]);
  let meters = 0;
  for (let index = 1; index < nodes.length; index++) {
    const ends = [nodes[index - 1], nodes[index]];
    if (ends.includes(undefined) || !ends.some(({ version }) => version === 1)) continue;
    // From the straight line through the globe, which is another formula than the product's.
    const [a, b] = ends.map(({ position }) => {
      const [lat, lon] = position.map((degrees) => (degrees * Math.PI) / 180);
      return [Math.cos(lat) * Math.cos(lon), Math.cos(lat) * Math.sin(lon), Math.sin(lat)];
    });
    meters += 2 * 6_371_008.8 * Math.asin(Math.hypot(...a.map((value, axis) => value - b[axis])) / 2);
  }
  return meters;
}

/** Replaces each length with the expected one if they differ by less than a millimetre. */
export function withCloseLengths(rows, expected) {
  return rows.map((row, index) =>
    Math.abs(row.road_meters - expected[index]?.road_meters) < 1e-3
      ? { ...row, road_meters: expected[index].road_meters }
      : row,
  );
}

/** Also checks that the rows are stored in order. */
export async function expectEdits(folder, expected) {
  assert.deepEqual(withCloseLengths(await readRows(folder, ""), expected), expected);
}

/**
 * The files of a site at the time when it has these minutes, each `{ stamp, elements }`. It merges as Osmosis does: a
 * merged file is finished when a finer one with a later stamp arrives.
 */
export function diffSiteFiles(minutes, start = MIDNIGHT - DAY) {
  function merge(finer, length) {
    const merged = [{ stamp: start + length, elements: [] }];
    for (const { stamp, elements } of finer) {
      while (stamp > merged.at(-1).stamp) merged.push({ stamp: merged.at(-1).stamp + length, elements: [] });
      merged.at(-1).elements.push(...elements);
    }
    return merged.slice(0, -1);
  }
  const hours = merge(minutes, HOUR);
  const files = new Map();
  for (const [interval, feed] of Object.entries({ minute: minutes, hour: hours, day: merge(hours, DAY) }))
    for (const [index, { stamp, elements }] of feed.entries()) {
      const state = diffStateOf(FIRST_SEQUENCES[interval] + index, stamp);
      files.set(`${interval}/state.txt`, state);
      files.set(diffPath(interval, index, "state.txt"), state);
      files.set(diffPath(interval, index), () => gzipSync(diffXml(elements), { level: 1 }));
    }
  return files;
}

/** @param index counted from the feed's first file */
export const diffPath = (interval, index, extension = "osc.gz") =>
  `${interval}/${pathOf(FIRST_SEQUENCES[interval] + index, extension)}`;

export const contentOf = (file) => (typeof file === "function" ? file() : file);

/** Serves `site.files` behind a redirect, as the planet's server does. */
export async function serveDiffs(context, files) {
  const site = await serve(context, ({ url }, response) => {
    if (url.startsWith("/replication/"))
      return response.writeHead(302, { location: url.replace("replication", "bucket") }).end();
    const file = site.files.get(url.slice("/bucket/".length));
    response.writeHead(file === undefined ? 404 : typeof file === "number" ? file : 200);
    response.end(typeof file === "number" ? "" : contentOf(file));
  });
  /** The data files that have been requested since the last call, by interval. */
  function takeDownloads() {
    const paths = new Set(site.requests.splice(0).map(({ url }) => url.replace(/^\/\w+\//, "")));
    const count = (interval) => [...paths].filter((path) => path.startsWith(interval) && path.endsWith(".gz")).length;
    return { day: count("day"), hour: count("hour"), minute: count("minute") };
  }
  return Object.assign(site, { files, diffs: `${site.url}/replication/`, takeDownloads });
}

/** Ways to write the same edits. The scanner accepts some of them, and leaves the others to sax. */
export const SPELLINGS = {
  "as generated": (xml) => xml,
  "single quotes and Windows line ends": (xml) => xml.replaceAll('"', "'").replaceAll("\n", "\r\n"),
  "attributes in reverse order": (xml) =>
    xml.replace(
      /(<[a-z]+)((?: \w+="[^"]*")+)/g,
      (_, name, all) =>
        name +
        all
          .match(/ \w+="[^"]*"/g)
          .reverse()
          .join(""),
    ),
  "one line": (xml) => xml.replace(/>\s+</g, "><"),
  "references in keys and values": (xml) =>
    xml.replaceAll('"highway"', '"high&#119;ay"').replaceAll('"no"', '"&#x6e;o"'),
  "end tags and unknown attributes": (xml) =>
    xml.replace(/<(nd|node) ([^>]*)\/>/g, '<$1 $2 note="x"></$1>').replaceAll("<delete>", '<delete if-unused="true" >'),
  "comments, bounds and empty blocks": (xml) =>
    xml
      .replace(/<(way|tag) /g, "<!-- <node/> --><$1 ")
      .replace(/<(create|modify)>/, '<bounds minlat="1"/><delete/><$1>'),
  "times with an offset": (xml) => xml.replaceAll('Z"', '.000+00:00"'),
};
