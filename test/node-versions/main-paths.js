// Every command once on each Node of NODE_BINARIES. The tests themselves run on the developer's.
import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { delimiter } from "node:path";
import { describe, it } from "node:test";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { changeset, iso, osm } from "../support/changesets.js";
import { BIN, converted, parquetSnapshot, projectPath, SAMPLE, tempFile, tempPath } from "../support/cli.js";
import { diffSiteFiles, serveDiffs } from "../support/diffs.js";
import { FIRST, feedFiles, MINUTE, START, writeFeed } from "../support/feed.js";
import { CHANGESETS, orc } from "../support/orc-writer.js";
import { startS3 } from "../support/s3-server.js";
import { sendFile, serve } from "../support/server.js";
import { serveSite, timeAt } from "../support/site.js";

const s3 = await startS3();
const EXPECTED = parquetSnapshot((await converted(SAMPLE)).out);
const DUMP = tempFile(osm(changeset(1) + changeset(3), ` timestamp="${iso(START + 30 * MINUTE)}"`));
const FEED = writeFeed(feedFiles([...Array(40).fill(""), changeset(2)]));
const ORC = tempFile(orc(CHANGESETS, [{ id: 1, created_at: START, tags: { a: "b" } }], { chunkBytes: 256 }), "in.orc");

const binaries = process.env.NODE_BINARIES.split(delimiter).filter(Boolean);
assert.ok(binaries.length > 0, "NODE_BINARIES names no Node");

for (const node of binaries) {
  /** A warning from Node itself would be mailed by cron, so nothing may reach stderr. */
  async function run(...args) {
    const { stdout, stderr } = await promisify(execFile)(node, [BIN, ...args]);
    assert.equal(stderr, "");
    return JSON.parse(stdout);
  }
  const json = (...args) => run(...args, "--json");

  describe(`Node ${execFileSync(node, ["--version"]).toString().trim()}`, { concurrency: 2 }, () => {
    it("downloads and converts to the same bytes, then verifies, queries and reports", async (context) => {
      const { url } = await serve(context, (request, response) =>
        sendFile(request, response, readFileSync(SAMPLE), { stopAfter: 150_000 }),
      );
      const [out, page] = [tempPath(), tempPath("report.html")];
      await json("convert", url, out);
      assert.deepEqual(parquetSnapshot(out), EXPECTED);
      assert.equal((await json("verify", out)).ok, true);
      assert.deepEqual(await run("query", out, "select count(*) as n from changesets", "--format", "jsonl"), {
        n: 5000,
      });
      assert.equal((await json("report", out, "--output", page)).totals.changesets, 5000);
      assert.match(readFileSync(page, "utf8"), /<svg/);
    });

    it("updates and inspects", async () => {
      const out = tempPath();
      await json("convert", DUMP, out, "--compression", "snappy");
      await json("update", out, "--feed", FEED);
      const { rows, replication } = await json("inspect", out);
      assert.deepEqual([rows, replication.sequence], [3, FIRST + 40]);
    });

    it("syncs into a bucket", async () => {
      const out = `${s3.createBucket().url}/out`;
      assert.equal((await json("sync", out, "--dump", DUMP, "--feed", FEED, "--quiet", "--max-age", "9999w")).rows, 3);
      assert.equal((await json("verify", out)).ok, true);
    });

    it("counts the edits of a campaign", async (context) => {
      const changesets = [{ id: 2, created: timeAt(31), closed: timeAt(33) }];
      const [site, diffs] = [await serveSite(context, changesets, 60), await serveDiffs(context)];
      const building = { type: "way", block: "create", id: 1, version: 1, changeset: 2, uid: 2, refs: [] };
      const minutes = Array.from({ length: 56 }, (_, minute) => {
        const time = timeAt(minute) / 1000;
        return { stamp: time, elements: minute === 32 ? [{ ...building, time, tags: [["building", "yes"]] }] : [] };
      });
      diffs.files = diffSiteFiles(minutes, timeAt(-23 * 60) / 1000);
      site.now = 55;
      site.publish(10);
      const flags = [...site.flags, "--diffs", diffs.diffs, "--since", iso(timeAt(30)), "--until", iso(timeAt(50))];
      const { totals, mapped } = await json("campaign", tempPath(), ...flags, "--quiet");
      assert.deepEqual([totals.changesets, mapped.buildings], [1, 1]);
    });

    it("reads ORC, PBF, other XML, JSON and CSV", async () => {
      assert.equal((await json("convert", ORC, tempPath())).rows, 1);
      assert.equal((await json("elements", projectPath("fixtures/map.osm.pbf"), tempPath(), "--quiet")).rows, 6);
      assert.equal((await json("records", DUMP, tempPath(), "--row-tag", "changeset", "--quiet")).rows, 2);
      for (const input of [
        tempFile('{"a":1}\n{"a":2}\n', "in.jsonl"),
        tempFile(gzipSync("a,b\n1,x\n2,y\n"), "in.csv.gz"),
      ])
        assert.equal((await json("records", input, tempPath(), "--quiet")).rows, 2);
    });
  });
}
