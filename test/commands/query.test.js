import assert from "node:assert/strict";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { describe, it } from "node:test";
import { changeset, osm } from "../support/changesets.js";
import {
  converted,
  projectPath,
  readJsonLines,
  refuse,
  run,
  SAMPLE,
  start,
  succeed,
  tempFile,
  tempPath,
} from "../support/cli.js";
import { geoMetadata, literal, readRows, sql } from "../support/duckdb.js";
import { LONG, LONG_ONLY } from "../support/long.js";
import { orc, PLANET } from "../support/orc-writer.js";
import { SAMPLE_ROWS } from "../support/sample.js";
import { IS_WINDOWS } from "../support/system.js";

const { out: sample } = await converted(SAMPLE, "--derive", "all");
const TOKYO = { env: { TZ: "Asia/Tokyo" } };
// DuckDB reads the time zone once, so another zone needs a process for each query.
const ask = async (text, ...flags) =>
  (await succeed(["query", sample, text, ...flags], LONG ? TOKYO : undefined)).stdout;
const FAILS_LATE =
  "select case when i < 3000000 then i else error('too far') end from range(4000000) t(i) where i % 1000 = 0 or i < 300000";

describe("query [long]", () => {
  it("has the partition columns, in UTC", async () => {
    const { out } = await converted(
      tempFile(osm(changeset(1, "", "", "2020-12-31T23:30:00Z"))),
      "--partition-by",
      "month",
    );
    const { stdout } = await succeed(
      ["query", out, "select created_at, year(created_at) as y, opened_year, opened_month from changesets"],
      TOKYO,
    );
    assert.equal(stdout, "created_at,y,opened_year,opened_month\n2020-12-31T23:30:00Z,2020,2020,12\n");
  });

  it("refuses the column `user` if the dataset has no names, and reads it otherwise", async () => {
    for (const sql of ["select user from changesets", "select count(*) from changesets where user = 'a'"])
      await refuse(["query", sample, sql], 1, /no column named user.*--keep-user/);
    const { out } = await converted(tempFile(osm(changeset(1, 'uid="1" user="a"'))), "--keep-user");
    assert.equal((await succeed(["query", out, "select user from changesets"])).stdout, "user\na\n");
  });

  it("writes JSON Lines with every digit", async () => {
    const values =
      "9223372036854775807 as a, 1.50 as b, 0.1::float as c, 'nan'::double as d, map {'k': [null, date '2020-01-02']} as e, {x: chr(65279) || 'y'} as f, 1 as a";
    // The byte-order mark is kept only if the command is the first to load DuckDB.
    assert.equal(
      (await succeed(["query", sample, `select ${values}`, "--format", "jsonl"], TOKYO)).stdout,
      '{"a":9223372036854775807,"b":1.50,"c":0.1,"d":"NaN","e":{"k":[null,"2020-01-02"]},"f":{"x":"\ufeffy"},"a:1":1}\n',
    );
  });

  it("keeps every member of a tuple, every column, and a row that is only null", async () => {
    const values = `[(1, 'b')] as a, map {'k': (2, {"__proto__": 3})} as a, '-infinity'::date as "a:1", 'infinity'::timestamp_ms as t`;
    assert.equal(
      await ask(`select ${values}`, "--format", "jsonl"),
      '{"a":[[1,"b"]],"a:2":{"k":[2,{"__proto__":3}]},"a:1":"-infinity","t":"infinity"}\n',
    );
    assert.equal(await ask("from (values (null), (1)) t(a)"), 'a\n""\n1\n');
  });

  it("keeps the GeoParquet covering, if the result has the geometry and its box", async () => {
    const input = tempFile(osm(changeset(1, 'min_lon="1" min_lat="2" max_lon="3" max_lat="4"') + changeset(2)));
    const { out } = await converted(input, "--geometry");
    async function written(columns) {
      const output = tempPath("a.parquet");
      await succeed(["query", out, `select ${columns} from changesets`, "--output", output]);
      return dirname(output);
    }
    const whole = await written("* exclude (opened_year)");
    assert.deepEqual(await readRows(whole), await readRows(out));
    const coveringsIn = async (folder) => (await geoMetadata(folder)).map(({ columns }) => columns.geometry?.covering);
    assert.deepEqual(await coveringsIn(whole), await coveringsIn(out));
    assert.deepEqual((await coveringsIn(whole))[0].bbox.xmin, ["bbox", "xmin"]);
    for (const columns of ["geometry", "geometry, 1 as bbox", "geometry, bbox, geometry as other"])
      assert.deepEqual(await coveringsIn(await written(columns)), [undefined], columns);
    assert.deepEqual(await coveringsIn(await written("bbox, geometry::varchar as geometry")), []);
  });

  it("writes sums to Parquet as integers, or not at all", async () => {
    const output = tempPath("a.parquet");
    await ask("select sum(9007199254740993) as s, [sum(9007199254740993)] as l, 1 as s", "--output", output);
    assert.deepEqual(await sql(`from ${literal(output)}`), [{ s: 2n ** 53n + 1n, l: [2n ** 53n + 1n], s_1: 1 }]);
    await refuse(["query", sample, "select 1::hugeint << 70", "--output", output], 1, /out of range/);
  });

  it("writes CSV in which text stays text, unless --raw-csv", async () => {
    const select = `select '=1+1' as "@a", -1 as b, '-x' as c, 'a,"b"' || chr(10) as d, '' as e, null as f, [1, 2] as g`;
    assert.equal(await ask(select), `'@a,b,c,d,e,f,g\n'=1+1,-1,'-x,"a,""b""\n","",,"[1,2]"\n`);
    assert.match(await ask(select, "--raw-csv"), /^@a,.*\n=1\+1,-1,-x,/);
  });

  it("aligns a table, and keeps control characters out of it", async () => {
    const table = await ask(
      "from (values ('道路', 5), (chr(27) || 'c', 1000), (null, null)) t(name, n)",
      "--format",
      "table",
    );
    assert.equal(table, "name        n\n-------  ----\n道路        5\n\\u001bc  1000\nNULL     NULL\n");
  });

  it("takes several statements from a file", async () => {
    const file = tempFile(
      "\ufeff-- one; two\r/* a /* b; */ c'; */create macro twice(x) as 2 * x;\r\nselect twice(count(*)) as \"n;\", ';' as s from changesets; /* ; */\n",
      "q.sql",
    );
    assert.equal((await succeed(["query", sample, "--file", file])).stdout, "n;,s\n10000,;\n");
  });

  it("works in folders with awkward names, and on an empty dataset", async () => {
    const out = tempPath(`id=5/it's [a] {d,e}${IS_WINDOWS ? "" : ' *b? "c"'}`);
    await succeed(["convert", tempFile(osm(changeset(1))), out]);
    await succeed(["convert", SAMPLE, IS_WINDOWS ? out.replace("[a]", "a") : out.replace("*", "")]);
    const { out: empty } = await converted(tempFile(osm("")));
    const select = "select id, (select count(tags['a']) from none where opened_year > 0) as n from odd";
    assert.equal(await ask(select, "--with", `odd=${out}`, "--with", `none=${empty}`), "id,n\n1,0\n");
  });

  it("writes --output whole or not at all", async () => {
    const [parquet, csv] = [tempPath("it's.parquet"), tempPath("a.csv")];
    await ask("select id, tags from changesets where id = 1; -- done", "--output", parquet);
    assert.deepEqual(await sql(`from ${literal(parquet)}`), [{ id: 1, tags: null }]);
    assert.equal(await ask("select 1 as a", "--output", csv), "");
    for (const output of [csv, parquet]) await refuse(["query", sample, FAILS_LATE, "--output", output], 1, /too far/);
    assert.deepEqual(
      [readFileSync(csv, "utf8"), readdirSync(dirname(csv)), readdirSync(dirname(parquet))],
      ["a\n1\n", ["a.csv"], ["it's.parquet"]],
    );
  });

  it("fails if the query fails after its first rows", async () => {
    const { code, stderr } = await run(["query", sample, FAILS_LATE]);
    assert.deepEqual([code, stderr], [1, "error: Invalid Input Error: too far\n"]);
  });

  it("streams, and ends quietly when its reader does, or on a signal", async () => {
    for (const [stop, expected] of [
      [(child) => child.stdout.destroy(), [0, ""]],
      ...(IS_WINDOWS ? [] : [[(child) => child.kill("SIGINT"), [130, "stopped by SIGINT\n"]]]),
    ]) {
      const { child, done } = start(["query", sample, "from range(1000000000000)"]);
      await once(child.stdout, "data");
      stop(child);
      assert.deepEqual(await done.then(({ code, stderr }) => [code, stderr]), expected);
    }
  });

  it("explains what is wrong", async () => {
    await refuse(["query", sample, "select nope from changesets"], 1, /^error: Binder Error: Referenced column "nope"/);
    await refuse(["query", sample, "select 1", "--file", "q.sql"], 2, /either as an argument or with --file/);
    await refuse(["query", sample, "select 1", "--output", "a.xlsx"], 2, /must end in/);
    await refuse(["query", sample, "select 1", "--output", `${sample}/a.parquet`], 2, /must not be within the dataset/);
    await refuse(["query", sample, "select 1", "--with", `Changesets=${sample}`], 2, /already/);
    assert.equal(
      await ask("select current_setting('autoinstall_known_extensions') as downloads"),
      "downloads\nfalse\n",
    );
  });

  it("says how to install DuckDB, which the other commands do not need", LONG_ONLY, async () => {
    await refuse(["query", sample, "select 1"], 1, /needs DuckDB.*\n.*npm install @duckdb\/node-api/, {
      preload: "without-duckdb.js",
    });
    for (const args of [
      ["convert", tempFile(osm(changeset(1))), tempPath()],
      ["verify", sample],
    ])
      await succeed(args, { preload: "without-duckdb.js" });
  });
});

describe("the cookbook", () => {
  const rows = SAMPLE_ROWS;
  const yearOf = (row) => new Date(row.created_at).getUTCFullYear();
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const mappersIn = (some) => new Set(some.map(({ uid }) => uid).filter((uid) => uid !== null));
  const in2025 = rows.filter((row) => yearOf(row) === 2025);
  const earlier = mappersIn(rows.filter((row) => yearOf(row) < 2025));
  const timesOf = (uid) => rows.filter((row) => row.uid === uid).map((row) => row.created_at);
  const newcomers = [...mappersIn(rows.filter((row) => yearOf(row) === 2020))]
    .map(timesOf)
    .filter((times) => Math.min(...times) >= Date.UTC(2020, 0));
  const stayed = (days) => newcomers.filter((times) => Math.max(...times) - Math.min(...times) >= days * 86_400_000);
  const editsOf = (uid) => sum(in2025.filter((row) => row.uid === uid).map((row) => row.num_changes));
  const isRoads = (row) => row.hashtags?.split(";").includes("#roads");
  const isBot = (row) => row.bot === "yes";

  async function history() {
    const [inCampaign, other] = [rows.find(isRoads).id, rows.find((row) => !row.tags).id];
    const versions = [
      { type: "way", id: 1, version: 1, changeset: inCampaign, tags: { building: "yes" } },
      { type: "way", id: 2, version: 1, changeset: inCampaign, tags: { building: "hut" } },
      { type: "way", id: 3, version: 1, changeset: other, tags: { highway: "path" } },
      { type: "way", id: 3, version: 2, changeset: inCampaign, tags: { highway: "track" } },
      { type: "node", id: 1, version: 2, changeset: inCampaign, visible: false },
    ];
    const out = tempPath();
    await succeed(["elements", tempFile(orc(PLANET, versions), "history.orc"), out, "--threads", "1"]);
    return out;
  }

  /** For each recipe: what to take from its result, what that must be (worked out without SQL), and any more flags. */
  const checks = {
    "Edits per year": [
      (result) => result.find(({ year }) => year === 2025),
      {
        year: 2025,
        changesets: in2025.length,
        edits: sum(in2025.map((row) => row.num_changes)),
        mappers: mappersIn(in2025).size,
      },
    ],
    "Editors' market share": [
      (result) => result.find(({ editor }) => editor === "iD").changesets,
      in2025.filter((row) => row.created_by.startsWith("iD ")).length,
    ],
    "Top mappers": [
      (result) => result.map(({ uid, edits }) => [uid, edits]),
      [...mappersIn(in2025)]
        .map((uid) => [uid, editsOf(uid)])
        .sort((a, b) => b[1] - a[1] || a[0] - b[0])
        .slice(0, 20),
    ],
    "New and returning mappers": [
      (result) => result.find(({ year }) => year === 2025).new_mappers,
      [...mappersIn(in2025)].filter((uid) => !earlier.has(uid)).length,
    ],
    "How many newcomers stay": [
      (result) => result.find(({ year }) => year === 2020),
      { year: 2020, newcomers: newcomers.length, after_30_days: stayed(30).length, after_a_year: stayed(365).length },
    ],
    "Searching comments": [(result) => result[0].id, in2025.findLast((row) => /building/i.test(row.tags?.comment)).id],
    "A hashtag campaign": [(result) => sum(result.map(({ changesets }) => changesets)), rows.filter(isRoads).length],
    "What was mapped": [
      (result) => result.map(Object.values),
      [
        ["node", "other", 0, 0, 1],
        ["way", "building", 2, 0, 0],
        ["way", "highway", 0, 1, 0],
      ],
      async () => ["--with", `elements=${await history()}`],
    ],
    Bots: [(result) => sum(result.map(({ edits }) => edits)), sum(rows.filter(isBot).map((row) => row.num_changes))],
    "An area": [
      (result) => sum(result.map(({ changesets }) => changesets)),
      rows.filter(
        (row) =>
          row.min_lon !== null && row.min_lon >= -11 && row.max_lon <= 32 && row.min_lat >= 35 && row.max_lat <= 71,
      ).length,
    ],
  };
  const page = readFileSync(projectPath("docs/reference/cookbook.md"), "utf8").split("\n## ")[1];
  const recipes = [...page.matchAll(/### (.*)\n(?:(?!###)[\s\S])*?```sql\n([^`]*)```/g)];

  it("is right that DuckDB takes a folder above the dataset for a column, and that query does not", async () => {
    const out = `${tempPath("country=XX")}/out`;
    cpSync(sample, out, { recursive: true });
    const count = "select count(*) as n from changesets where country = 'XX'";
    assert.deepEqual(await sql(count.replace("changesets", literal(`${out}/*/*.parquet`))), [{ n: rows.length }]);
    assert.equal((await succeed(["query", out, count])).stdout, "n\n0\n");
  });

  it("has a check for every recipe", () =>
    assert.deepEqual(
      recipes.map(([, title]) => title),
      Object.keys(checks),
    ));
  for (const [, title, text] of recipes) {
    it(title, async () => {
      const [pick, expected, flags = () => []] = checks[title];
      assert.ok(expected);
      assert.deepEqual(pick(readJsonLines(await ask(text, "--format", "jsonl", ...(await flags())))), expected);
    });
  }
});
