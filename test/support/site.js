// A site on loopback that publishes a simulated history: a feed that grows, and a dump with its checksum.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { row } from "./changesets.js";
import { sha256 } from "./cli.js";
import { bodiesFor, dumpAt, FIRST, feedFiles, MINUTE, START, stateOf } from "./feed.js";
import { sendFile, serve } from "./server.js";

export const timeAt = (minute) => START + minute * MINUTE;

/** The country of a small box at this longitude, just north of the equator. */
const COUNTRY_AT = { 12: "GA", 37: "KE" };

/** The rows that a dump made at this minute must give. They are made from the history, with no code of the tool. */
export function rowsAt(history, minute, { since, until, country, ...columns } = {}) {
  const now = timeAt(minute);
  const [from, to] = [since ? Date.parse(since) : -Infinity, Math.min(now, until ? Date.parse(until) : Infinity)];
  return history
    .filter(({ created, lon }) => created >= from && created < to && (!country || country.includes(COUNTRY_AT[lon])))
    .map((each) => rowAt(each, now, columns))
    .sort((a, b) => a.id - b.id);
}

function rowAt({ id, created, closed, comments = [], lon = 0 }, now, { keepUser, discussions, derive, ...unknown }) {
  assert.deepEqual([unknown, derive ?? "all"], [{}, "all"], "the model lacks this option");
  const open = closed >= now;
  const changes = Math.floor(((open ? now : closed) - created) / MINUTE);
  const discussion = comments
    .filter(({ date, hidden = Infinity }) => date < now && now <= hidden)
    .map(({ date }) => ({ id: null, date, uid: 9, ...(keepUser && { user: "Bo" }), text: `at ${date}` }));
  const derived = { editor_version: null, hashtag_list: null, imagery: null, country: COUNTRY_AT[lon] ?? null };
  return row({
    ...{ id, created_at: created, closed_at: open ? null : closed, open, uid: id % 7 },
    ...{ min_lat: 1, min_lon: lon, max_lat: 2, max_lon: lon + changes },
    ...{ num_changes: changes, comments_count: discussion.length, tags: { created_by: `e${changes}` } },
    ...(keepUser && { user: `u${id % 7}` }),
    ...(discussions && { discussion: discussion.length > 0 ? discussion : null }),
    ...(derive && { editor: `e${changes}`, ...derived }),
  });
}

/** The feed's file FIRST + n ends at minute n. */
export async function serveSite(context, history, minutes) {
  const files = feedFiles(bodiesFor(history, minutes + 1));
  const site = {
    /** The minute of the feed's head. */
    now: 0,
    /** Paths of the feed that are answered with 404. */
    lost: new Set(),
    /** A status for every request, or a function that gives one for some. */
    failure: undefined,
    /** Requests for the whole dump. */
    downloads: 0,
    publish(minuteOrText, md5) {
      site.dump = Buffer.from(typeof minuteOrText === "number" ? dumpAt(history, timeAt(minuteOrText)) : minuteOrText);
      site.md5 = md5 ?? createHash("md5").update(site.dump).digest("hex");
    },
  };
  const { url, requests } = await serve(context, (request, response) => {
    const status = typeof site.failure === "function" ? site.failure(request) : site.failure;
    const path = request.url.slice("/feed/".length);
    if (status) return response.writeHead(status).end();
    if (request.url === "/latest.osm.md5") return response.end(`${site.md5}  latest.osm\n`);
    if (request.url === "/latest.osm") {
      if ([undefined, "bytes=0-"].includes(request.headers.range)) site.downloads++;
      return sendFile(request, response, site.dump, { etag: `"${sha256(site.dump)}"` });
    }
    if (path === "state.yaml") return response.end(stateOf(FIRST + site.now));
    const isThere = path in files && !site.lost.has(path) && Number(path.replace(/\D/g, "")) <= FIRST + site.now;
    response.writeHead(isThere ? 200 : 404).end(isThere ? files[path] : undefined);
  });
  const options = { dump: `${url}/latest.osm`, feed: `${url}/feed/` };
  return Object.assign(site, { requests, options, flags: ["--dump", options.dump, "--feed", options.feed] });
}
