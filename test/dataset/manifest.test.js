// A dataset that an earlier release wrote must open whole in this one.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { it } from "node:test";
import { diffStateOf } from "#generators/diffs.js";
import { changeset } from "../support/changesets.js";
import { projectPath, runJson, succeed, tempPath, writeAt } from "../support/cli.js";
import { MIDNIGHT } from "../support/diffs.js";
import { FIRST, feedFiles, writeFeed } from "../support/feed.js";

it("format version 1 can be verified, updated and queried", async () => {
  const out = tempPath();
  cpSync(projectPath("fixtures/format-1"), out, { recursive: true });
  assert.deepEqual(
    [(await runJson(["verify", out])).rows, (await runJson(["inspect", out])).replication.sequence],
    [3, FIRST],
  );
  await succeed(["update", out, "--feed", writeFeed(feedFiles(["", changeset(4, 'user="mapper_c"')]))]);
  await succeed(["verify", out]);
  const select =
    "select id, opened_year, user, created_by, discussion[1].text as said, bbox.xmax from changesets order by id";
  assert.equal(
    (await succeed(["query", out, select])).stdout,
    "id,opened_year,user,created_by,said,xmax\n1,2009,mapper_a,Potlatch,Why?,4\n2,2020,,,,\n3,2020,mapper_b,,,\n4,2020,mapper_c,,,\n",
  );
});

it("format version 2 can be verified, synced and queried", async () => {
  const out = tempPath();
  cpSync(projectPath("fixtures/format-2"), out, { recursive: true });
  assert.deepEqual([(await runJson(["verify", out])).rows, (await runJson(["inspect", out])).formatVersion], [3, 2]);
  const feed = writeFeed(feedFiles(["", changeset(4, "", '<tag k="created_by" v="iD 2.30.4"/>')]));
  await succeed(["sync", out, "--feed", feed, "--refresh", "never"]);
  assert.equal((await runJson(["verify", out])).files, 3);
  assert.equal(
    (await succeed(["query", out, "select id, opened_year, editor from changesets order by id"])).stdout,
    "id,opened_year,editor\n1,2009,Potlatch\n2,2020,\n3,2020,JOSM\n4,2020,iD\n",
  );
});

it("format version 3 can be verified, updated within its area, and queried", async () => {
  const out = tempPath();
  cpSync(projectPath("fixtures/format-3"), out, { recursive: true });
  assert.equal((await runJson(["verify", out])).rows, 2);
  const at = (id, lon, lat) => changeset(id, `min_lon="${lon}" min_lat="${lat}" max_lon="${lon}" max_lat="${lat}"`);
  // In the square, in its hole, at the triangle's tip, and just beyond that.
  const feed = writeFeed(feedFiles([at(4, 5, 5) + at(5, 3, 3) + at(6, 20, -3.1234567) + at(7, 20, -3.1234566)]));
  await succeed(["update", out, "--feed", feed, "--from-sequence", String(FIRST)]);
  assert.equal((await runJson(["inspect", out])).formatVersion, 3);
  assert.equal((await succeed(["query", out, "select id from changesets order by id"])).stdout, "id\n1\n3\n4\n6\n");
});

it("format version 4 can be verified, continued from a mirror, and queried", async () => {
  const [out, mirror] = [tempPath(), tempPath()];
  cpSync(projectPath("fixtures/format-4"), out, { recursive: true });
  assert.equal((await runJson(["verify", out])).rows, 2);
  const node = '<node id="4" version="1" changeset="7" timestamp="2026-11-14T00:02:00Z"/>';
  writeAt(`${mirror}/minute/000/000/001.state.txt`, diffStateOf(1, MIDNIGHT + 60));
  writeAt(`${mirror}/minute/000/000/002.osc.gz`, `<osmChange><create>${node}</create></osmChange>`);
  writeAt(`${mirror}/minute/state.txt`, diffStateOf(2, MIDNIGHT + 120));
  await succeed(["edits", out, "--diffs", mirror]);
  const select = "select changeset, uid, nodes_created, nodes_deleted, highway_created, road_meters::int as meters";
  assert.equal(
    (await succeed(["query", out, `${select} from edits order by 1`])).stdout,
    "changeset,uid,nodes_created,nodes_deleted,highway_created,meters\n7,3,3,0,1,111\n500000,,0,1,0,0\n",
  );
});
