import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { describe, it } from "node:test";
import { sync } from "osm-changesets";
import { iso } from "../support/changesets.js";
import { manifestOf, refuse, tempFile, tempPath, writeAt } from "../support/cli.js";
import { readRows } from "../support/duckdb.js";
import { dumpAt } from "../support/feed.js";
import { sendFile, serve } from "../support/server.js";
import { rowsAt, serveSite, timeAt } from "../support/site.js";

const HISTORY = [-900, 10, 25].map((minute, id) => ({ id, created: timeAt(minute), closed: timeAt(minute + 1) }));
const PATIENT = { maxAge: "9999w", retries: 0, threads: 1 };

/** A site at minute 30, and a second server with a `state.txt` and a dump for each minute. */
async function withPointer(context) {
  const site = Object.assign(await serveSite(context, HISTORY, 30), { now: 30 });
  const dated = await serve(context, (request, response) => {
    const [path] = request.url.split("?");
    const minute = /^\/dump-(\d+)\.osm$/.exec(path)?.[1];
    if (minute) return sendFile(request, response, Buffer.from(dumpAt(HISTORY, timeAt(Number(minute)))));
    response.writeHead(path === "/state.txt" ? 200 : 404).end(dated.line);
  });
  return { site, dated, out: tempPath(), pointer: `${dated.url}/state.txt` };
}

describe("--dump with a pointer", () => {
  it("remembers the pointer, and reads it again at each refresh", async (context) => {
    const { site, dated, out, pointer } = await withPointer(context);
    dated.line = `\ufeff${dated.url}/dump-18.osm\r\n`;
    await sync(out, { ...site.options, ...PATIENT, dump: pointer });
    assert.equal((await sync(out, { ...PATIENT, refresh: "0s" })).rebuilt, false);
    dated.line = `${dated.url}/dump-28.osm`;
    assert.equal((await sync(out, { ...PATIENT, refresh: "0s" })).rebuilt, true);
    assert.deepEqual([manifestOf(out).sync.dump, manifestOf(out).source.timestamp], [pointer, iso(timeAt(28))]);
    assert.deepEqual(await readRows(out), await rowsAt(HISTORY, 30));
  });

  it("sends its credentials to its own server, and to no other", async (context) => {
    const { site, dated, pointer } = await withPointer(context);
    site.publish(18);
    for (const line of [`${dated.url}/dump-18.osm`, site.options.dump]) {
      dated.line = line;
      await sync(tempPath(), { ...site.options, ...PATIENT, dump: `${pointer.replace("//", "//me:secret@")}?token=a` });
    }
    assert.ok(dated.requests.some(({ url }) => url === "/dump-18.osm") && site.downloads === 1);
    assert.ok(dated.requests.every(({ authorization }) => authorization));
    assert.ok(site.requests.every(({ authorization, url }) => !authorization && !url.includes("token")));
  });

  it("on the network, may name neither a file, a bucket nor another pointer", async (context) => {
    const { site, dated, out, pointer } = await withPointer(context);
    const file = tempFile(dumpAt(HISTORY, timeAt(18)));
    const args = ["sync", out, "--feed", site.options.feed, "--dump", pointer];
    for (dated.line of [file, `file://${file}`, "s3://bucket/dump.osm", "webhdfs://127.0.0.1:1/dump.osm", "http://"])
      await refuse(args, 1, /state\.txt: it is neither a dump nor a pointer to one\n.*one http or https URL/);
    dated.line = pointer;
    await refuse(args, 1, /which is another pointer/);
    assert.equal(existsSync(out), false);
  });

  it("on the disk, may name a file beside it", async (context) => {
    const { site, out } = await withPointer(context);
    const file = tempFile(dumpAt(HISTORY, timeAt(18)));
    await sync(out, { ...site.options, ...PATIENT, dump: writeAt(join(dirname(file), "state.txt"), basename(file)) });
    assert.deepEqual(await readRows(out), await rowsAt(HISTORY, 30));
  });
});
