import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { generateDump } from "#generators/dump.js";
import { bzip2 } from "../../support/bzip2-writer.js";
import { changeset, osm, row } from "../../support/changesets.js";
import {
  converted,
  manifestOf,
  parquetSnapshot,
  projectPath,
  refuse,
  SAMPLE,
  sha256,
  succeed,
  tempFile,
  tempPath,
} from "../../support/cli.js";
import { columnTypes, globOf, parquetFiles, readIds, readRows, sql } from "../../support/duckdb.js";
import { LONG } from "../../support/long.js";
import { SAMPLE_ROWS, SAMPLE_SUMMARY, SAMPLE_DATASET as sample } from "../../support/sample.js";

const SAMPLE_XML = [...generateDump(5000, 7)].join("");
const YEARS = Array.from({ length: 22 }, (_, index) => 2005 + index);

describe("the sample's dataset", () => {
  it("has the generator's rows", async () => assert.deepEqual(await readRows(sample), SAMPLE_ROWS));

  it("has a file for each year, a manifest and a marker, and nothing else", () => {
    assert.deepEqual(readdirSync(sample).sort(), [
      "_SUCCESS",
      "_manifest.json",
      ...YEARS.map((year) => `opened_year=${year}`),
    ]);
    assert.deepEqual(
      parquetFiles(sample),
      YEARS.map((year) => `opened_year=${year}/part-0.parquet`),
    );
    assert.equal(readFileSync(join(sample, "_SUCCESS")).length, 0);
  });

  it("has the documented columns", async () => {
    const types = await columnTypes(sample);
    assert.deepEqual(types, [
      "id BIGINT",
      ...["created_at", "closed_at"].map((name) => `${name} TIMESTAMP WITH TIME ZONE`),
      ...["open BOOLEAN", "uid BIGINT", "min_lat DOUBLE", "min_lon DOUBLE", "max_lat DOUBLE", "max_lon DOUBLE"],
      ...["num_changes INTEGER", "comments_count INTEGER", "tags MAP(VARCHAR, VARCHAR)"],
      ...["created_by", "source", "locale", "bot", "review_requested", "hashtags"].map((name) => `${name} VARCHAR`),
    ]);
    const page = readFileSync(projectPath("docs/reference/columns.md"), "utf8");
    for (const type of types) assert.ok(page.includes(`\`${type.split(" ")[0]}\``), type);
  });

  it("is described correctly by its manifest and the summary", async () => {
    const { files, source, formatVersion, attribution, options } = manifestOf(sample);
    const facts = await sql(`select opened_year, count(*) as rows, min(id) as minId, max(id) as maxId,
      bool_and(year(created_at at time zone 'UTC') = opened_year) as inYear from ${globOf(sample)} group by 1 order by 1`);
    const expected = facts.map(({ opened_year, inYear, ...rest }) => {
      const path = `opened_year=${opened_year}/part-0.parquet`;
      const bytes = readFileSync(join(sample, path));
      assert.ok(inYear);
      const footer = bytes.subarray(-8 - bytes.readUInt32LE(bytes.length - 8), -8);
      return { path, ...rest, bytes: bytes.length, sha256: sha256(bytes), footerSha256: sha256(footer) };
    });
    assert.deepEqual(files, expected);
    assert.deepEqual(
      [formatVersion, source.name, source.size, source.timestamp],
      [1, "sample.osm.bz2", readFileSync(SAMPLE).length, "2026-12-14T00:00:00Z"],
    );
    assert.equal(options.compression, "zstd");
    assert.match(attribution, /OpenStreetMap contributors.*ODbL/);
    const bytes = expected.reduce((sum, file) => sum + file.bytes, 0);
    assert.deepEqual(
      { ...SAMPLE_SUMMARY, seconds: 0 },
      { rows: 5000, files: 22, bytes, skipped: 0, seconds: 0, unchanged: false, warnings: [] },
    );
  });
});

describe("convert", () => {
  it("gives the same rows from plain XML, gzip, small slices and the reference engine", async () => {
    const runs = [
      [tempFile(SAMPLE_XML), "--slice-bytes", "300000"],
      [tempFile(gzipSync(SAMPLE_XML))],
      [SAMPLE, "--slice-bytes", "20000"],
      [SAMPLE, "--engine", "reference"],
    ];
    for (const [input, ...flags] of runs)
      assert.deepEqual(await readRows((await converted(input, ...flags)).out), SAMPLE_ROWS);
  });

  it("writes the same bytes for any number of threads and in any time zone [long]", async () => {
    const snapshots = [];
    for (const [threads, options] of [
      ["1", undefined],
      ["2", { env: { TZ: "Pacific/Kiritimati" } }],
      ["5", LONG ? { env: { TZ: "America/St_Johns" } } : undefined],
    ]) {
      const out = tempPath();
      await succeed(["convert", SAMPLE, out, "--threads", threads, "--slice-bytes", "30000"], options);
      snapshots.push(parquetSnapshot(out));
    }
    assert.deepEqual(snapshots.slice(1), [snapshots[0], snapshots[0]]);
  });

  for (const [compression, codec] of Object.entries({
    zstd: "ZSTD",
    snappy: "SNAPPY",
    gzip: "GZIP",
    none: "UNCOMPRESSED",
  })) {
    it(`--compression ${compression}`, async () => {
      const { out } = await converted(SAMPLE, "--compression", compression, "--partition-by", "none");
      assert.deepEqual(parquetFiles(out), ["part-0.parquet"]);
      assert.deepEqual(await sql(`select distinct compression from parquet_metadata(${globOf(out)})`), [
        { compression: codec },
      ]);
      assert.deepEqual(await readRows(out), SAMPLE_ROWS);
    });
  }

  it("--partition-by month uses UTC", async () => {
    const times = ["2009-04-30T23:59:59Z", "2009-05-01T00:30:00+01:00", "2009-12-31T23:00:00-01:00"];
    const { out } = await converted(
      tempFile(osm(times.map((time, id) => changeset(id, "", "", time)).join(""))),
      "--partition-by",
      "month",
    );
    assert.deepEqual(
      manifestOf(out).files.map(({ path, rows }) => [path, rows]),
      [
        ["opened_year=2009/opened_month=4/part-0.parquet", 2],
        ["opened_year=2010/opened_month=1/part-0.parquet", 1],
      ],
    );
  });

  const comment = '<comment uid="8" user="Bo" date="2020-01-03T00:00:00Z"><text>Why?</text></comment>';
  const discussed = tempFile(
    osm(
      changeset(1, 'uid="7" user="Al"', `<tag k="a.b" v="x"/><discussion>${comment}</discussion>`) +
        changeset(2, "", "<discussion/>"),
    ),
  );
  const said = { id: null, date: Date.UTC(2020, 0, 3), uid: 8, text: "Why?" };

  it("leaves names and discussions out, and says that there are discussions", async () => {
    const { out, summary } = await converted(discussed, "--compression", "none");
    assert.deepEqual(await readRows(out), [row({ id: 1, uid: 7, tags: { "a.b": "x" } }), row({ id: 2 })]);
    assert.deepEqual(summary.warnings, ["the input has discussions (1 comment); pass --discussions to keep them"]);
  });

  it("--discussions has names only with --keep-user", async () => {
    const anonymous = await converted(discussed, "--discussions");
    assert.deepEqual(
      (await readRows(anonymous.out)).map(({ discussion }) => discussion),
      [[said], null],
    );
    assert.deepEqual(anonymous.summary.warnings, []);
    const [named] = await readRows((await converted(discussed, "--discussions", "--keep-user")).out);
    assert.deepEqual(
      [Object.keys(named).slice(4, 6), named.user, named.discussion],
      [["uid", "user"], "Al", [{ ...said, user: "Bo" }]],
    );
  });

  it("--tag-columns replaces the six", async () => {
    const [first] = await readRows((await converted(discussed, "--tag-columns", "a.b, host")).out);
    assert.deepEqual(Object.entries(first).slice(12), [
      ["a.b", "x"],
      ["host", null],
    ]);
    assert.equal((await columnTypes((await converted(discussed, "--tag-columns", "")).out)).length, 12);
  });

  it("prints a sentence on stderr, and nothing with --quiet", async () => {
    const { stdout, stderr } = await succeed(["convert", discussed, tempPath(), "--discussions"]);
    assert.match(stderr, /^Wrote 2 rows in 1 file \(\d\.\d kB\) to .*out in [\d.]+ s\.\n$/);
    assert.equal(stdout, "");
    const quiet = await succeed(["convert", discussed, tempPath(), "--quiet"]);
    assert.equal(quiet.stdout + quiet.stderr, "");
  });

  it("keeps the order of rows when a slice contains more than one batch", async () => {
    const filler = `<tag k="k" v="${"x".repeat(100_000)}"/>`;
    const ids = Array.from({ length: 400 }, (_, id) => id);
    const input = tempFile(
      osm(ids.map((id) => changeset(id, "", id % 50 === 0 ? `<!---->${filler}` : filler)).join("")),
    );
    const { out } = await converted(input, "--slice-bytes", "100000000");
    assert.deepEqual(
      await sql(`select id, length(tags['k']) as size from ${globOf(out)}`),
      ids.map((id) => ({ id, size: 100_000 })),
    );
    assert.deepEqual(await sql(`select num_row_groups from parquet_file_metadata(${globOf(out)})`), [
      { num_row_groups: 2 },
    ]);
  });
});

describe("a damaged or cut-off input", () => {
  const xml = osm([1, 2, 3].map((id) => changeset(id)).join("\n"));
  const flipped = (bytes, at) => Buffer.from(bytes).map((byte, index) => (index === at ? byte ^ 16 : byte));
  const sampleBytes = readFileSync(SAMPLE);
  const cases = {
    "bzip2 that is cut off": [
      sampleBytes.subarray(0, 200_000),
      /in\.osm: the input ends in the middle of a bzip2 block \(byte 200,000\)/,
    ],
    "bzip2 with a flipped bit": [flipped(sampleBytes, 200_000), /the bzip2 data is damaged at byte [\d,]{7}/],
    "bzip2 cut between streams": [
      sampleBytes.subarray(0, sampleBytes.lastIndexOf("BZh91AY&SY")),
      /line \d+ .* ends before <\/osm>/,
    ],
    "a wrong stream CRC, far in": [
      Buffer.concat([bzip2(xml.slice(0, -8)), bzip2(" ".repeat(99_000)), bzip2(xml.slice(-8), { streamCrc: 1 })]),
      /stream fails its CRC/,
    ],
    "gzip that is cut off": [gzipSync(xml).subarray(0, -3), /ends in the middle of its gzip data \(byte \d+\)/],
    "gzip with a wrong CRC": [flipped(gzipSync(xml), gzipSync(xml).length - 6), /gzip data is damaged near byte \d+/],
    "a missing </osm>": [xml.replace("</osm>", ""), /line 7 \(byte \d+ of the XML\): the XML ends before <\/osm>/],
    "a record that is cut off": [xml.slice(0, -20), /line 5 .* in the middle of this <changeset>/],
    "a record that lost its start": [
      xml.replace('<changeset id="2"', 'id="2"'),
      /line 4 .* stray text between records/,
    ],
    "a stretch of zeros": [xml.replace('id="2"', 'user="\0\0\0" id="2"'), /line 4 .* zero byte/],
    "two documents in one": [xml + xml, /second root element/],
  };
  for (const [what, [bytes, message]] of Object.entries(cases)) {
    it(`fails for ${what}, even when records may be skipped [long]`, async () => {
      const [input, out] = [tempFile(bytes), tempPath()];
      await refuse(["convert", input, out, "--on-error", "skip"], 1, message);
      if (LONG || bytes.length < 100_000) await refuse(["convert", input, out, "--engine", "reference"], 1, message);
      assert.deepEqual(readdirSync(join(out, "..")), []);
    });
  }
});

describe("the command line", () => {
  it("has a version, and help with examples", async () => {
    assert.equal(
      (await succeed(["--version"])).stdout.trim(),
      JSON.parse(readFileSync(projectPath("package.json"))).version,
    );
    assert.match((await succeed(["convert", "--help"])).stdout, /Examples:\n {2}osm-changesets convert /);
  });

  it("lists the options in groups, with the common ones first", async () => {
    const { stdout } = await succeed(["convert", "--help"]);
    const groups = stdout.match(/^\w+(?= options:$)/gm);
    assert.deepEqual(groups, ["Selection", "Column", "Output", "Input", "Network", "Other"]);
    assert.doesNotMatch(stdout, /^Options:/m);
  });

  const wrong = [
    [["--tag-columns", "a,ID"], /"ID" clashes with the column "id"/],
    [["--tag-columns", "a,A"], /"A" clashes with the column "a"/],
    [["--tag-columns", "Opened_Year"], /clashes with the column "opened_year"/],
    [["--tag-columns", "user", "--keep-user"], /clashes/],
    [["--tag-columns", "a,,b"], /--tag-columns: a name is empty/],
    [["--threads", "0"], /--threads: expected 1 or more/],
    [["--threads", "many"], /--threads: expected a whole number/],
    [["--compression", "lz4"], /zstd, snappy, gzip, none/],
    [["--colour"], /unknown option/],
  ];
  for (const [flags, message] of wrong) {
    it(`refuses ${flags.join(" ")} before it opens a file`, () =>
      refuse(["convert", "missing.osm", tempPath(), ...flags], 2, message));
  }

  it("needs a command, an input and a folder", async () => {
    await refuse([], 2, /Usage:/);
    await refuse(["convert", SAMPLE], 2, /an input and an output folder are needed/);
    await refuse(["convert", "missing.osm", tempPath()], 1, /cannot read missing\.osm: no such file or directory/);
  });

  it("converts an empty dump to an empty dataset", async () => {
    const { out, summary } = await converted(tempFile(osm('<bound box="-90,-180,90,180"/>', ' timestamp=""')));
    assert.deepEqual([summary.rows, await readIds(out), manifestOf(out).source.timestamp], [0, [], null]);
    assert.deepEqual(readdirSync(out).sort(), ["_SUCCESS", "_manifest.json"]);
  });
});
