import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { convert } from "osm-changesets";
import { changeset, iso, osm, row } from "../../../support/changesets.js";
import {
  converted,
  manifestOf,
  parquetSnapshot,
  readJsonLines,
  refuse,
  runJson,
  snapshot,
  tempFile,
  tempPath,
  writeAt,
} from "../../../support/cli.js";
import { expectSortedAndUnique, readIds, readRows } from "../../../support/duckdb.js";
import { CHANGESETS, orc, PLANET } from "../../../support/orc-writer.js";
import { sendFile, serve } from "../../../support/server.js";

const created_at = Date.UTC(2020, 0, 2, 3, 4, 5);
const RECORDS = Array.from({ length: 300 }, (_, index) => {
  const time = Date.UTC(2009, 0) + (index * 7_654_321_000) / 20;
  const box = (index * 0.1234567 - 20).toFixed(7);
  return {
    ...{ id: index + 1, created_at: time, open: index % 50 === 0, num_changes: index, comments_count: index % 3 },
    ...(index % 50 !== 0 && { closed_at: time + 60_000 }),
    ...(index % 7 !== 0 && { uid: 2 ** 33 + index, user: `mapper é${index % 9}` }),
    ...(index % 5 !== 0 && { min_lat: box, min_lon: box, max_lat: "60.1", max_lon: "170" }),
    tags: index % 4 === 0 ? {} : { created_by: `JOSM/1.5 (${index})`, comment: "#道 work" },
  };
});
const TABLE = orc(CHANGESETS, RECORDS, { stripeRows: 70, chunkBytes: 256, dictionary: true });
const TABLE_FILE = tempFile(TABLE, "changesets.orc");

function toXml({ id, created_at, closed_at, tags, ...others }) {
  const attributes = Object.entries({ ...others, ...(closed_at && { closed_at: iso(closed_at) }) });
  const children = Object.entries(tags).map(([k, v]) => `<tag k="${k}" v="${v}"/>`);
  return changeset(
    id,
    attributes.map(([name, value]) => `${name}="${value}"`).join(" "),
    children.join(""),
    iso(created_at),
  );
}
const XML_FILE = tempFile(osm(RECORDS.map(toXml).join("\n")));

async function convertedBy(input, options) {
  const out = tempPath();
  return { out, summary: await convert(input, out, { threads: 2, ...options }) };
}

describe("convert from ORC", () => {
  it("gives the rows that the XML gives, with any options", async () => {
    const { out, summary } = await converted(TABLE_FILE, "--keep-user");
    assert.deepEqual([summary.rows, summary.warnings, manifestOf(out).source.size], [300, [], TABLE.length]);
    assert.deepEqual(await readRows(out), await readRows((await convertedBy(XML_FILE, { keepUser: true })).out));

    const options = {
      geometry: true,
      since: "2010",
      bbox: [0, 0, 9, 9],
      tagColumns: ["comment"],
      partitionBy: "month",
    };
    const [fromOrc, fromXml] = [await convertedBy(TABLE_FILE, options), await convertedBy(XML_FILE, options)];
    assert.ok(fromOrc.summary.rows > 50 && fromOrc.summary.rows < 200);
    assert.deepEqual(await readRows(fromOrc.out), await readRows(fromXml.out));
  });

  it("writes the same bytes from a pipe, on any threads, and in shards", async () => {
    const small = ["--slice-bytes", "3000"];
    const expected = parquetSnapshot((await convertedBy(TABLE_FILE, { threads: 3, sliceBytes: 3000 })).out);
    const piped = tempPath();
    await runJson(["convert", "-", piped, "--threads", "1", ...small], { input: TABLE });
    assert.deepEqual(parquetSnapshot(piped), expected);
    assert.equal(manifestOf(piped).source.size, TABLE.length);
    assert.deepEqual(snapshot(piped, /\.tmp$/), {});

    // More shards than stripes, and none can learn its start from the one before.
    const sharded = tempPath();
    let rows = 0;
    for (let index = 6; index >= 0; index--)
      rows += (await convert(TABLE_FILE, sharded, { shard: `${index}/7`, sliceBytes: 3000, threads: 1 })).rows;
    assert.deepEqual([rows, (await runJson(["merge-shards", sharded])).warnings], [300, []]);
    assert.deepEqual(parquetSnapshot(sharded), expected);
  });

  it("skips the empty parts of a folder, but no other empty file", async () => {
    const folder = dirname(writeAt(tempPath("000001_0"), orc(CHANGESETS, [{ id: 7, created_at }])));
    for (const name of ["000000_0", "part-2.orc"]) writeAt(join(folder, name), "");
    const sharded = tempPath();
    for (const shard of ["0/2", "1/2"]) await runJson(["convert", folder, sharded, "--shard", shard]);
    await runJson(["merge-shards", sharded]);
    writeAt(join(folder, "000000_1"), orc({}, []));
    const { out, summary } = await converted(folder);
    assert.deepEqual([await readIds(out), await readIds(sharded)], [[7], [7]]);
    assert.match(String(summary.warnings), /^skipped 2 empty ORC parts: .*000000_0.*part-2\.orc$/);

    const empty = join(folder, "000000_0");
    for (const inputs of [[empty], [empty, tempFile(osm(changeset(1)))], [folder, tempFile("", "a.osm")]])
      await refuse(["convert", ...inputs, tempPath()], 1, /the input is empty/);
  });

  it("keeps the newest of each id from rows in any order, in a folder of files and beside XML", async () => {
    const open = { id: 5, created_at, open: true, num_changes: 1 };
    const closed = { ...open, open: false, num_changes: 2 };
    const first = writeAt(
      tempPath("part-0"),
      orc(CHANGESETS, [{ id: 9, created_at }, closed, { id: 2, created_at }, open]),
    );
    writeAt(join(dirname(first), "part-1"), orc(CHANGESETS, [open, { id: 1, created_at }], { stripeRows: 1 }));
    writeAt(join(dirname(first), "part-2"), orc(CHANGESETS, []));
    writeAt(join(dirname(first), "_SUCCESS"), "");
    const last = tempFile(orc(CHANGESETS, [{ id: 3, created_at, uid: 8 }]), "last.orc");
    const { out, summary } = await convertedBy([dirname(first), tempFile(osm(changeset(3) + changeset(4))), last]);
    const expected = [{ id: 1 }, { id: 2 }, { id: 3, uid: 8 }, { id: 4 }, closed, { id: 9 }];
    assert.deepEqual(await readRows(out), expected.map(row));
    assert.deepEqual(summary.warnings, ["3 records repeated an id; the newest of each id was kept"]);
    await expectSortedAndUnique(out);
  });

  it("warns about repeated keys, unknown columns and the writer's zone, and keeps a null value", async () => {
    const many = Array.from({ length: 40 }, (_, index) => [`k${index % 39}`, `${index}`]);
    const tags = [
      [
        ["a", "1"],
        ["b", null],
        ["a", "2"],
      ],
      null,
      many,
    ];
    const rows = tags.map((each, index) => ({ id: index + 1, created_at, tags: each }));
    const { user: _, ...schema } = { ...CHANGESETS, color: "string" };
    const file = tempFile(orc(schema, rows, { zone: "Asia/Tokyo" }));
    const { out, summary } = await convertedBy(file);
    assert.deepEqual(
      await readRows(out),
      rows.map(({ id, tags }) => row({ id, tags: tags && Object.fromEntries(tags) })),
    );
    assert.match(
      summary.warnings.join("\n"),
      /columns: color\n.*zone Asia\/Tokyo.*\n.*repeated tag key in 2 changesets/,
    );
    const shard = await runJson(["convert", file, tempPath(), "--shard", "0/1"]);
    assert.deepEqual(shard.warnings, summary.warnings.slice(0, 2));
  });

  it("advises leaving --keep-user out if the table has no names", async () => {
    const { user: _, ...anonymous } = CHANGESETS;
    const file = tempFile(orc(anonymous, RECORDS));
    await assert.rejects(convertedBy(file, { keepUser: true }), ({ details }) =>
      /--keep-user out/.test(details.advice),
    );
    assert.equal((await convertedBy(file)).summary.rows, RECORDS.length);
  });

  it("has null in a tag's column for a null value, and empty text for an empty one", async () => {
    const values = [null, "", "iD"];
    const rows = values.map((created_by, id) => ({ id, created_at, tags: { created_by } }));
    const found = await readRows((await convertedBy(tempFile(orc(CHANGESETS, rows)))).out);
    assert.deepEqual(
      found.map(({ created_by }) => created_by),
      values,
    );
  });

  it("fails on an invalid row, or skips it", async () => {
    const invalid = [
      { id: null },
      { created_at: null },
      { num_changes: 2 ** 31 },
      { min_lat: NaN },
      { closed_at: 3e14 },
    ];
    const rows = [{}, ...invalid, {}].map((values, index) => ({ id: index + 1, created_at, ...values }));
    const file = tempFile(orc({ ...CHANGESETS, min_lat: "double" }, rows, { stripeRows: 2 }));
    await assert.rejects(convertedBy(file), {
      code: "invalid-record",
      message: /id is null, in row 2 of the ORC table/,
    });
    const { out, summary } = await convertedBy(file, { onError: "skip" });
    assert.deepEqual([await readIds(out), summary.skipped, summary.warnings.length], [[1, 7], 5, 1]);
    assert.deepEqual(
      readJsonLines(readFileSync(join(out, "_rejected.jsonl"))).map(
        ({ changesetId, reason }) => `${changesetId} ${reason}`,
      ),
      [
        "undefined id is null, in row 2 of the ORC table",
        "3 created_at is null, in row 3 of the ORC table",
        "4 num_changes=2147483648 does not fit in 32 bits, in row 4 of the ORC table",
        "5 min_lat=NaN is not a number, in row 5 of the ORC table",
        "6 closed_at=+011476-08-15T05:20:00.000Z is not in the years 1 to 9999, in row 6 of the ORC table",
      ],
    );
  });

  it("reads a URL by ranges, or whole if the server or --md5 needs that", async (context) => {
    const expected = parquetSnapshot((await convertedBy(TABLE_FILE)).out);
    const md5 = createHash("md5").update(TABLE).digest("hex");
    const { url, requests } = await serve(context, (request, response) =>
      sendFile(request, response, TABLE, { ranges: !request.url.includes("plain") }),
    );
    for (const [name, options, wholeDownloads] of [
      ["a.orc?key=1", {}, 0],
      ["latest", {}, 1],
      ["plain.orc", {}, 1],
      ["plain", {}, 1],
      ["a.orc", { md5 }, 1],
    ]) {
      requests.length = 0;
      assert.deepEqual(parquetSnapshot((await convertedBy(`${url}/${name}`, options)).out), expected);
      assert.equal(requests.filter(({ range }) => !range || range === "bytes=0-").length, wholeDownloads, name);
      assert.equal(requests.length > 5, !name.includes("plain") && !options.md5, name);
    }
    assert.equal((await convertedBy(TABLE_FILE, { md5 })).summary.rows, 300);
    await assert.rejects(convertedBy(TABLE_FILE, { md5: "0".repeat(32) }), /the MD5 checksum is/);
  });

  it("gives nulls and a warning for an attribute that the table lacks", async () => {
    const columns = Object.entries(CHANGESETS).filter(([name]) => !["uid", "comments_count"].includes(name));
    const records = [{ id: 1, created_at, num_changes: 2 }];
    const { out, summary } = await convertedBy(tempFile(orc(Object.fromEntries(columns), records)));
    assert.deepEqual(await readRows(out), [row({ id: 1, num_changes: 2 })]);
    assert.deepEqual(summary.warnings, [
      "uid is null: the ORC table lacks it",
      "comments_count is null: the ORC table lacks it",
    ]);
  });

  it("refuses what is cut off, damaged or another table, and loses nothing", async () => {
    const { out } = await convertedBy(TABLE_FILE);
    const before = snapshot(out);
    assert.equal((await convert(TABLE_FILE, out, { ifChanged: true })).unchanged, true);
    const { start, end } = TABLE.places.findLast(({ name }) => name === "id DATA");
    const damaged = tempFile(Buffer.from(TABLE).fill(0xfe, start, end));
    await refuse(["convert", damaged, out], 1, /ORC file is damaged: .*, in column id, in the stripe at byte/);
    await refuse(["convert", "-", out], 1, /standard input: the ORC file is cut off/, {
      input: TABLE.subarray(0, 5000),
    });
    await refuse(["convert", TABLE_FILE, out, "--discussions"], 2, /ORC table of changesets has no discussions/);
    await assert.rejects(convert(tempFile(orc(PLANET, [])), out), ({ message, details }) => {
      return (
        /ORC file is not a table of changesets: it has no column created_at/.test(message) &&
        /elements/.test(details.advice)
      );
    });
    await assert.rejects(convert([XML_FILE, tempFile(TABLE)], out), /looks like an ORC file/);
    assert.deepEqual(snapshot(out), before);
  });
});
