import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { convert, readChangesets } from "osm-changesets";
import { describeProgress } from "../../../../../dist/cli/progress.js";
import { isPlanetDump, maySeek } from "../../../../../dist/tables/changesets/reading/seek/plan.js";
import { download } from "../../../../support/buckets.js";
import { bzip2, bzip2Streams } from "../../../../support/bzip2-writer.js";
import { changeset } from "../../../../support/changesets.js";
import {
  converted,
  manifestOf,
  readJsonLines,
  refuse,
  runJson,
  succeed,
  tempFile,
  tempPath,
} from "../../../../support/cli.js";
import { readIds } from "../../../../support/duckdb.js";
import { CHANGESETS, orc } from "../../../../support/orc-writer.js";
import { startS3 } from "../../../../support/s3-server.js";
import { sendFile, serve } from "../../../../support/server.js";
import { serveHdfs } from "../../../../support/webhdfs-server.js";
import { DAY, daily, dumpOf, flagsOf, idsIn, moving, ROOT_TIME, SEEK, SLICE_BYTES } from "./dumps.js";

const { createBucket } = await startS3();
const RECORDS = daily(3000);
const DUMP = dumpOf(RECORDS);
const FILE = tempFile(DUMP);
const PERIOD = { since: "2022-03-01", until: "2022-05-01" };
const IN_PERIOD = flagsOf(PERIOD);
const WANTED = idsIn(RECORDS, PERIOD);
/** Fewer slices make a full read quicker. */
const COARSE = ["--assume-sorted", "--slice-bytes", "50000"];
const OPTIONS = { ...PERIOD, assumeSorted: true, sliceBytes: SLICE_BYTES };

/** Expects the wanted rows from a fraction of the input. */
async function expectSeeking(input, ...flags) {
  const { out, summary } = await converted(input, ...IN_PERIOD, ...SEEK, ...flags);
  assert.deepEqual([await readIds(out), summary.warnings], [WANTED, []]);
  assert.ok(summary.bytesRead < summary.inputBytes / 3, `read ${summary.bytesRead} of ${summary.inputBytes} bytes`);
  return { out, summary };
}

/** Expects `ids` from a full read, and a warning that gives the reason. */
async function expectFullRead(input, reason, { ids = WANTED, flags = COARSE, stdin } = {}) {
  const out = tempPath();
  const args = ["convert", ...[input].flat(), out, ...IN_PERIOD, ...flags];
  const { warnings } = await runJson(args, stdin && { input: stdin });
  assert.deepEqual([await readIds(out), manifestOf(out).source.partial], [ids, undefined]);
  assert.match(warnings[0], reason);
  return out;
}

describe("seeking reads a part", () => {
  it("of a file, and keeps what the root says", async () => {
    const { out, summary } = await expectSeeking(FILE);
    const { source, attribution } = manifestOf(out);
    assert.deepEqual(
      [source.timestamp, source.size, source.partial, attribution, summary.inputBytes],
      [ROOT_TIME, DUMP.length, true, "License: CC0", DUMP.length],
    );
  });

  it("over HTTP, follows the redirect once, and counts what the server sent", async (context) => {
    let sent = 0;
    const { url, requests } = await serve(context, (request, response) => {
      if (request.url === "/latest") response.writeHead(302, { location: "/dated" }).end();
      else sent += sendFile(request, response, DUMP);
    });
    const { summary } = await expectSeeking(`${url}/latest`);
    assert.equal(requests.filter((request) => request.url === "/latest").length, 1);
    // One byte more, which opens the file.
    assert.equal(sent, summary.bytesRead + 1);
  });

  it("in a bucket and in HDFS", async (context) => {
    const bucket = createBucket();
    bucket.put("dump.osm", DUMP);
    await expectSeeking(`${bucket.url}/dump.osm`);
    assert.ok(bucket.bytesOut < DUMP.length / 3);
    await expectSeeking(`${(await serveHdfs(context, { "dump.osm": DUMP })).root}/dump.osm`);
  });

  it("of each large input, and small ones whole, in their order", async () => {
    const later = RECORDS.map((record) => ({ ...record, id: record.id + 10_000 }));
    const update = [{ id: WANTED[0], created: Date.parse(PERIOD.since), more: 'uid="7"' }];
    const inputs = [FILE, tempFile(gzipSync(dumpOf(update))), tempFile(dumpOf(later))];
    const part = await converted(inputs, ...IN_PERIOD, ...COARSE);
    const whole = await converted(inputs, ...IN_PERIOD, ...COARSE.slice(1));
    assert.deepEqual(await readIds(part.out), [...WANTED, ...idsIn(later, PERIOD)]);
    assert.deepEqual(
      [manifestOf(part.out).files, part.summary.warnings],
      [manifestOf(whole.out).files, whole.summary.warnings],
    );
    assert.equal(manifestOf(part.out).source.partial, true);
  });

  it("and says how much, in the summary and in the progress", async () => {
    const { stderr } = await succeed(["convert", FILE, tempPath(), ...IN_PERIOD, ...SEEK]);
    assert.match(stderr, /^Wrote 61 rows .* Read 1\d\d\.\d kB of the input's 623\.0 kB\.\n$/);
    let last;
    const { bytesRead } = await convert(FILE, tempPath(), { ...OPTIONS, onProgress: (now) => (last = now) });
    assert.deepEqual([last.bytesRead, last.totalBytes, last.inputBytes], [bytesRead, bytesRead, DUMP.length]);
    assert.match(describeProgress(last, 1).text, /^61 rows, 1\d\d\.\d kB of 623\.0 kB, /);
  });

  it("with an invalid record in it, which fails the run or is skipped", async () => {
    const invalid = (...ids) => RECORDS.map((each) => (ids.includes(each.id) ? { ...each, more: 'uid="x"' } : each));
    const dump = dumpOf(invalid(1, WANTED[5], 3000));
    const args = ["convert", tempFile(dump), tempPath(), ...IN_PERIOD, ...SEEK];
    await refuse(args, 1, new RegExp(`changeset ${WANTED[5]}: uid="x" is not a whole number`));
    assert.equal((await runJson([...args, "--on-error", "skip"])).rows, WANTED.length - 1);
    const offsets = readJsonLines(readFileSync(join(args[2], "_rejected.jsonl"))).map(({ offset }) => offset);
    assert.deepEqual(offsets, [dump.indexOf(`<changeset id="${WANTED[5]}"`)]);
  });
});

describe("the choice to seek", () => {
  it("is automatic only for a dump on the planet's server", () => {
    const planet = "https://planet.openstreetmap.org/planet/changesets-latest.osm.bz2";
    const others = [
      "https://planet.openstreetmap.org.example.org/planet/a.osm.bz2",
      "https://planet.openstreetmap.org@example.org/planet/a.osm.bz2",
      "https://example.org/planet.openstreetmap.org/a.osm.bz2",
      "https://planet.openstreetmap.org:8443/planet/a.osm.bz2",
      "https://planet.openstreetmap.org/replication/changesets/007/000/000.osm.gz",
      "s3://planet.openstreetmap.org/a.osm.bz2",
      "planet.openstreetmap.org/planet/a.osm.bz2",
      "https://",
    ];
    const aliases = [planet, "HTTP://Planet.OSM.org/planet/2026/discussions-261214.osm.bz2"];
    assert.deepEqual([...aliases, ...others].filter(isPlanetDump), aliases);
    for (const [location, options, expected] of [
      [planet, { since: "2026-11" }, true],
      [planet, { until: "2008" }, true],
      [planet, { since: "2010" }, false],
      [planet, {}, false],
      [planet, { since: "2026-11", assumeSorted: false }, false],
      [planet, { since: "2026-11", md5: "0" }, false],
      [others[0], { since: "2026-11" }, false],
      [others[0], { since: "2026-11", assumeSorted: true }, true],
    ])
      assert.equal(maySeek(location, options), expected, JSON.stringify([location, options]));
  });

  it("is made without a flag for that server, unless --md5 is given", async (context) => {
    // The proxy sends the responses itself, so nothing leaves this machine.
    const proxy = await serve(context, (request, response) => sendFile(request, response, DUMP));
    const args = ["convert", "http://planet.openstreetmap.org/planet/a.osm.bz2", tempPath(), ...IN_PERIOD];
    const run = (...flags) => runJson([...args, ...COARSE.slice(1), ...flags], { env: { http_proxy: proxy.url } });
    const part = await run();
    assert.deepEqual([await readIds(args[2]), part.warnings, manifestOf(args[2]).source.partial], [WANTED, [], true]);
    const whole = await run("--md5", createHash("md5").update(DUMP).digest("hex"));
    assert.equal(whole.bytesRead, DUMP.length);
    assert.match(whole.warnings.join(), /^read all of http:.*, because --md5 needs every byte$/);
  });

  it("is suggested after a full read of a large, sorted input that gave few rows", async () => {
    const warningsOf = async (input, ...flags) =>
      (await converted(input, ...COARSE.slice(1), ...flags)).summary.warnings.join();
    assert.match(await warningsOf(FILE, ...IN_PERIOD), /--assume-sorted would have read only a small part/);
    assert.equal(await warningsOf(FILE, ...IN_PERIOD, "--no-assume-sorted"), "");
    assert.equal(await warningsOf(FILE, "--since", "2019"), "");
    assert.equal(await warningsOf(tempFile(dumpOf(moving(RECORDS, 500, "2018"))), ...IN_PERIOD), "");
  });

  it("is suggested for a URL only as far as the server's response allows", async (context) => {
    const { url } = await serve(context, (request, response) =>
      sendFile(request, response, DUMP, { etag: request.url === "/with-etag" && '"v1"', ranges: false }),
    );
    const warningsOf = async (path) =>
      (await converted(url + path, ...COARSE.slice(1), ...IN_PERIOD)).summary.warnings.join();
    assert.match(await warningsOf("/with-etag"), /a small part of it, if its server supports range requests$/);
    assert.equal(await warningsOf("/without"), "");
  });

  it("cannot go with --md5", () =>
    refuse(["convert", FILE, tempPath(), ...IN_PERIOD, ...SEEK, "--md5", "0".repeat(32)], 2, /--md5 cannot go with/));

  it("counts for --if-changed: a full read can replace seeking, but seeking cannot replace a full read", async () => {
    const args = ["convert", FILE, tempPath(), ...IN_PERIOD, "--if-changed"];
    const unchanged = [];
    for (const flags of [SEEK, SEEK, ["--no-assume-sorted"], SEEK])
      unchanged.push((await runJson([...args, ...flags])).unchanged);
    assert.deepEqual(unchanged, [false, true, false, true]);
  });
});

describe("an input is read whole, with a line that says why, if it is", () => {
  it("a pipe, or comes with one", async () => {
    await expectFullRead("-", /^read all of standard input, because a pipe/, { stdin: DUMP });
    await expectFullRead([FILE, "-"], /in\.osm, standard input, because a pipe/, { stdin: dumpOf([]) });
  });

  it("gzip, UTF-16 or ORC, or read by the reference engine", async () => {
    await expectFullRead(tempFile(gzipSync(DUMP)), /because gzip/);
    await expectFullRead(tempFile(Buffer.from(`\ufeff${DUMP}`, "utf16le")), /not UTF-16LE/);
    const table = orc(CHANGESETS, [{ id: 1, created_at: Date.parse(PERIOD.since), tags: {} }]);
    await expectFullRead(tempFile(table), /only XML/, { ids: [1] });
    await expectFullRead(FILE, /the reference engine/, { flags: [...COARSE, "--engine", "reference"] });
  });

  it("on a server without ranges, or without an ETag or date", async (context) => {
    const { url } = await serve(context, (request, response) => {
      const isCut = request.url === "/cut" && !request.headers.range;
      const settings = request.url === "/whole" ? { ranges: false } : { etag: "", stopAfter: isCut ? 9000 : undefined };
      sendFile(request, response, DUMP, settings);
    });
    await expectFullRead(`${url}/whole`, /does not support range requests/);
    await expectFullRead(`${url}/undated`, /no ETag or date/);
    await refuse(["convert", `${url}/cut`, tempPath(), ...IN_PERIOD, ...SEEK], 75, /cannot be resumed safely/);
  });

  it("a document whose changesets are inside another element", async () => {
    const wrapped = DUMP.toString().replace("<changeset ", "<list><changeset ").replace("</osm>", "</list></osm>");
    await expectFullRead(tempFile(wrapped), /because the changesets are not directly inside <osm>$/);
  });

  it("out of order at the probes", async () => {
    const appended = [...RECORDS, { id: 3001, created: Date.parse("2022-04-01") }];
    const twice = [...RECORDS, ...RECORDS.map(({ id, created }) => ({ id: id + 3000, created }))];
    const reversed = RECORDS.map(({ id }) => ({ id, created: RECORDS.at(-id).created }));
    for (const records of [appended, twice, reversed])
      await expectFullRead(tempFile(dumpOf(records)), /not sorted by creation time/, { ids: idsIn(records, PERIOD) });
  });
});

describe("disorder that only the part itself shows", () => {
  // No probe sees any of these three. The first and the last are wanted, and are outside the part.
  const period = { since: "2021-01-01", until: "2023-01-01" };
  const records = moving(moving(moving(RECORDS, 100, "2022"), 1510, "2015"), 2900, "2022");
  const input = tempFile(dumpOf(records));
  const flags = [...flagsOf(period), ...SEEK];

  it("makes convert start again, and nothing of the first try is left", async () => {
    const invalid = records.map((each) => (each.id === 1200 ? { ...each, more: 'uid="x"' } : each));
    const bucket = createBucket();
    for (const out of [tempPath(), `${bucket.url}/out`]) {
      const summary = await runJson(["convert", tempFile(dumpOf(invalid)), out, ...flags, "--on-error", "skip"]);
      const folder = out.startsWith("s3:") ? download(bucket) : out;
      assert.deepEqual(
        [await readIds(folder), summary.skipped, manifestOf(folder).source.partial],
        [idsIn(records, period).filter((id) => id !== 1200), 1, undefined],
      );
      assert.match(summary.warnings[0], /^read all of .*in\.osm, because the changesets are not sorted/);
      assert.ok(summary.bytesRead > 1.25 * summary.inputBytes, "the part was not begun");
      assert.doesNotMatch(readdirSync(folder, { recursive: true }).join(), /\.tmp/);
    }
  });

  it("makes readChangesets read the rest afterwards", async () => {
    const [ids, warnings] = [[], []];
    const options = { ...OPTIONS, ...period, onWarning: (warning) => warnings.push(warning) };
    for await (const { id } of readChangesets(input, options)) ids.push(Number(id));
    assert.deepEqual(ids, [...idsIn(records, period).slice(1, -1), 100, 2900]);
    assert.match(warnings.join(), /not sorted by creation time/);
  });

  it("stops the merge of shards", async () => {
    const out = tempPath();
    for (const shard of ["1/2", "0/2"]) await succeed(["convert", input, out, ...flags, "--shard", shard]);
    await refuse(["merge-shards", out], 1, /not sorted by creation time.*\n.*again with --no-assume-sorted/);
  });
});

describe("shards", () => {
  const shard = (out, which, flags = SEEK) => runJson(["convert", FILE, out, ...IN_PERIOD, ...flags, "--shard", which]);

  it("divide the part, and merge only if all of them are there and found the same one", async () => {
    const out = tempPath();
    const summaries = [await shard(out, "2/3"), await shard(out, "0/3")];
    assert.ok(summaries.every(({ rows, bytesRead }) => rows > 0 && bytesRead < DUMP.length / 3));
    await refuse(["merge-shards", out], 1, /a shard is missing: 1\/3/);
    await shard(out, "1/3", []);
    await refuse(["merge-shards", out], 1, /shard 1\/3 was made with another choice of --assume-sorted/);
    await shard(out, "1/3");
    await succeed(["merge-shards", out]);
    const { source } = manifestOf(out);
    assert.deepEqual([await readIds(out), source.timestamp, source.partial], [WANTED, ROOT_TIME, true]);
  });
});

describe("seeking fails", () => {
  const SHORT = dumpOf(daily(300, ""));
  const flags = ["--assume-sorted", "--slice-bytes", "500"];

  it("if the file is cut off, far from the part", async () => {
    const streams = bzip2Streams(SHORT, 2000);
    for (const [bytes, message] of [
      [SHORT.subarray(0, -7), /the XML ends before <\/osm>/],
      [streams.subarray(0, -20), /ends in the middle of a bzip2 block/],
      [streams.subarray(0, streams.lastIndexOf("BZh9")), /the XML ends before <\/osm>/],
      [Buffer.concat([streams.subarray(0, -500), Buffer.alloc(5000)]), /bzip2 data is damaged/],
    ])
      await refuse(["convert", tempFile(bytes), tempPath(), "--until", "2018-02", ...flags], 1, message);
  });

  it("if a block in the part is damaged", async () => {
    const bytes = bzip2(SHORT, { blockBytes: 900 });
    bytes[Math.floor(bytes.length * 0.7)] ^= 1;
    await refuse(["convert", tempFile(bytes), tempPath(), "--since", "2018-05", ...flags], 1, /bzip2 data is damaged/);
  });

  it("if the file changes between two requests", async (context) => {
    const newer = dumpOf(RECORDS.map(({ id, created }) => ({ id, created: created + 30 * DAY })));
    for (const changeAt of [2, 10, 26]) {
      const { url } = await serve(context, (request, response, count) =>
        sendFile(request, response, count < changeAt ? DUMP : newer, { etag: `"${count < changeAt}"` }),
      );
      await refuse(["convert", url, tempPath(), ...IN_PERIOD, ...SEEK], 75, /the file changed during the download/);
    }
    for (const replace of [(path) => renameSync(tempFile(newer), path), (path) => writeFileSync(path, newer)]) {
      const path = tempFile(DUMP);
      let reads = 0;
      const onProgress = () => ++reads === 20 && replace(path);
      await assert.rejects(convert(path, tempPath(), { ...OPTIONS, onProgress }), {
        code: "unavailable",
        message: /the file changed while it was being read/,
      });
    }
  });
});

it("a changeset within a comment misleads a probe, but gives no row and no error", async () => {
  const decoy = `<!-- ${changeset(0, "", "", "2022-04-01T00:00:00Z")} -->`;
  const input = tempFile(dumpOf(RECORDS.map((each) => ({ ...each, children: each.id % 2 ? "" : decoy }))));
  await expectFullRead(input, /^read all of /);
});
