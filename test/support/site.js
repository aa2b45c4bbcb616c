// A site on loopback that publishes a simulated history: a feed that grows, and a dump with its checksum.
import { createHash } from "node:crypto";
import { convert } from "osm-changesets";
import { sha256, tempFile, tempPath } from "./cli.js";
import { readRows } from "./duckdb.js";
import { bodiesFor, dumpAt, FIRST, feedFiles, MINUTE, START, stateOf } from "./feed.js";
import { sendFile, serve } from "./server.js";

export const timeAt = (minute) => START + minute * MINUTE;

/** The rows that a dump made at this minute gives. */
export async function rowsAt(history, minute, options) {
  const out = tempPath();
  await convert(tempFile(dumpAt(history, timeAt(minute))), out, { threads: 1, ...options });
  return readRows(out);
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
      if (!request.headers.range) site.downloads++;
      return sendFile(request, response, site.dump, { etag: `"${sha256(site.dump)}"` });
    }
    if (path === "state.yaml") return response.end(stateOf(FIRST + site.now));
    const isThere = path in files && !site.lost.has(path) && Number(path.replace(/\D/g, "")) <= FIRST + site.now;
    response.writeHead(isThere ? 200 : 404).end(isThere ? files[path] : undefined);
  });
  const options = { dump: `${url}/latest.osm`, feed: `${url}/feed/` };
  return Object.assign(site, { requests, options, flags: ["--dump", options.dump, "--feed", options.feed] });
}
