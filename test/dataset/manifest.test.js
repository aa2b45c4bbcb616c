// A dataset that an earlier release wrote must open whole in this one.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { it } from "node:test";
import { changeset } from "../support/changesets.js";
import { projectPath, runJson, succeed, tempPath } from "../support/cli.js";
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
