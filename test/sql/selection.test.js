import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { convert } from "../../dist/index.js";
import { changeset, iso, osm } from "../support/changesets.js";
import { refuse, runJson, succeed, tempFile, tempPath } from "../support/cli.js";
import { LONG } from "../support/long.js";

const DAY = 86_400_000;
const box = (west, south, east = west, north = south) =>
  `min_lon="${west}" min_lat="${south}" max_lon="${east}" max_lat="${north}"`;
const TAGS = '<tag k="comment" v="Paths #Walk"/><tag k="created_by" v="JOSM/1.5 (19000 en)"/>';
const input = tempFile(
  osm(
    [
      changeset(1, `uid="1" user="o'ld" num_changes="7" ${box(3.7000001, 51.05)}`, TAGS, "2020-01-01T00:00:00Z"),
      changeset(2, `uid="1" user="new" ${box(179, -17)}`, "", "2021-01-01T00:00:00Z"),
      changeset(3, `uid="2" user="o'ld" ${box(-179, -17)}`, TAGS, "2021-01-01T00:00:00Z"),
      changeset(4, `uid="3" user="a,b" ${box(-10, 40, 30, 60)}`, "", iso(Date.now() - 9 * DAY)),
      changeset(5, "", "", iso(Date.now() - 2 * DAY)),
    ].join(""),
  ),
);
const [named, derived] = [tempPath(), tempPath()];
await convert(input, named, { threads: 1, partitionBy: "none", keepUser: true });
await convert(input, derived, { threads: 1, derive: "all" });
const area = tempFile('{"type":"Polygon","coordinates":[[[3,50],[4,50],[4,52],[3,52],[3,50]]]}');

describe("the selection flags [long]", () => {
  for (const [flags, ids] of [
    [[], "5 4 3 2 1"],
    [["--since", "2021", "--until", "7d"], "4 3 2"],
    [["--since", "1w"], "5"],
    [["--bbox", "3.7000001,51,4,52"], "4 1"],
    [["--bbox", "170,-20,-170,0"], "3 2"],
    [["--area", area], "1"],
    [["--country", "be", "--hashtag", "#walk"], "1"],
    [["--uid", "2,3"], "4 3"],
    [["--user", "o'ld", "--since", "2021"], "3 2"],
    [["--user", "new", "--user", "a,b"], "4 2 1"],
  ])
    it(`keep the same rows in query and report: ${flags.filter((flag) => flag !== area).join(" ")}`, async () => {
      const { stdout } = await succeed(["query", named, ...flags]);
      assert.equal(stdout.match(/^\d+/gm).join(" "), ids);
      // Both commands use the same conditions, so a sample is enough.
      if (!LONG && !flags.includes("--since")) return;
      const { totals } = await runJson(["report", named, ...flags]);
      assert.equal(totals.changesets, ids.split(" ").length);
    });

  it("narrow the table for SQL, and leave its columns and other tables as they are", async () => {
    const sql = "select c.id, c.opened_year, count(*) as others from changesets c, everything group by all";
    const { stdout } = await succeed(["query", derived, sql, "--country", "BE", "--with", `everything=${named}`]);
    assert.equal(stdout, "id,opened_year,others\n1,2020,5\n");
  });

  it("list a changeset's mapper, editor and comment without SQL", async () => {
    for (const [folder, header, mapper] of [
      [named, "uid,user", "1,o'ld"],
      [derived, "uid", "1"],
    ])
      assert.equal(
        (await succeed(["query", folder, "--until", "2021"])).stdout,
        `id,created_at,${header},num_changes,editor,comment\n1,2020-01-01T00:00:00Z,${mapper},7,JOSM,Paths #Walk\n`,
      );
  });

  it("take an age in convert, but not where a later run must have the same time", async () => {
    const [out, start] = [tempPath(), Date.now()];
    assert.equal((await runJson(["convert", input, out, "--since", "10d", "--until", "72h"])).rows, 1);
    const stored = Date.parse(JSON.parse(readFileSync(join(out, "_manifest.json"))).options.since);
    assert.ok(stored > start - 10 * DAY - 1000 && stored <= Date.now() - 10 * DAY);
    for (const command of [
      ["sync", tempPath(), "--dump", input, "--feed", tempPath()],
      ["convert", input, out, "--shard", "0/2"],
      ["convert", input, out, "--if-changed"],
    ])
      await refuse([...command, "--since", "7d"], 2, /--since: an age would .* 7d ago is \d{4}-\d\d-\d\dT[\d:]{8}Z/);
  });

  it("warn of an unknown name, and refuse what cannot be selected", async () => {
    const { stdout, stderr } = await succeed(["query", named, "select count(*) n from changesets", "--user", "NEW"]);
    assert.equal(stdout, "n\n0\n");
    assert.match(stderr, /nobody in the dataset is named "NEW"/);
    assert.match((await succeed(["query", named, "--user", "old,new"])).stderr, /each name needs its own --user/);
    await refuse(["query", derived, "--user", "new"], 2, /--user: the dataset has no user names.*--keep-user/s);
    await refuse(["query", named, "--uid", "new"], 2, /--uid: expected the numbers/);
    await refuse(["query", named, "--since", "1d", "--until", "2d"], 2, /--since: it must be earlier/);
  });
});
