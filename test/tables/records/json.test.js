import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { storedSchema } from "../../../dist/commands/schema.js";
import { upload } from "../../support/buckets.js";
import { bzip2 } from "../../support/bzip2-writer.js";
import { manifestOf, refuse, runJson, succeed, tempFile, tempPath, writeAt } from "../../support/cli.js";
import { readRows } from "../../support/duckdb.js";
import { LONG_ONLY } from "../../support/long.js";
import { array, field, map, read, schemaFile, struct } from "../../support/records.js";
import { startS3 } from "../../support/s3-server.js";
import { sendFile, serve } from "../../support/server.js";

const lines = (...rows) => tempFile(rows.join("\n"), "in.jsonl");
const ROWS = Array.from({ length: 40 }, (_, n) => ({ n, s: { t: `é "},{\n${n}` }, v: [{ n }, { n: -n - 1 }] }));
const LINES = ROWS.map((row) => `${JSON.stringify(row)}\n`).join("");

describe("JSON", () => {
  it("is inferred from a sample, stored, and read", async () => {
    const folder = dirname(tempFile(gzipSync(LINES), "1.jsonl.gz"));
    writeAt(join(folder, "2.jsonl.gz"), gzipSync(""));
    const schema = await runJson(["schema", `${folder}/*.jsonl.gz`, "--sampling-ratio", "0.1"]);
    assert.deepEqual(schema, struct({ n: "long", s: struct({ t: "string" }), v: array(struct({ n: "long" })) }));
    const out = tempPath();
    const { warnings } = await runJson(["records", folder, out, "--schema", schemaFile(schema)]);
    assert.deepEqual(
      [await readRows(out, ""), warnings],
      [ROWS, [`no row is in 1 input: ${join(folder, "2.jsonl.gz")}`]],
    );
    assert.deepEqual(await runJson(["schema", folder]), schema);
  });

  it("is inferred from standard input too", async () => {
    const out = tempPath();
    await succeed(["records", "-", out], { input: JSON.stringify(ROWS) });
    assert.deepEqual(await readRows(out, ""), ROWS);
  });

  it("is read from a URL and from a bucket, where a location may also be a dataset", async (context) => {
    const { url } = await serve(context, (request, response) => sendFile(request, response, gzipSync(LINES)));
    const { rows, out } = await read(`${url}/events?page=1`);
    assert.deepEqual(rows, ROWS);
    const bucket = upload((await startS3()).createBucket(), out);
    for (const key of ["in/1.jsonl", "events"]) bucket.put(key, Buffer.from(LINES));
    const schema = await storedSchema([`${bucket.url}/out`], {});
    assert.deepEqual([schema.fields.length, await runJson(["schema", `${bucket.url}/in/`])], [3, schema]);
    for (const key of ["in/1.jsonl", "events"])
      assert.equal(await storedSchema([`${bucket.url}/${key}`], {}), undefined);
    assert.deepEqual((await read(`${bucket.url}/in/*.jsonl`)).rows, ROWS);
  });

  const layouts = {
    "lines with CR LF, a mark and blank lines": `\ufeff${LINES.replaceAll("\n", "\r\n\r\n")}`,
    "an indented array": JSON.stringify(ROWS, null, 2),
    "objects, joined": ROWS.map((row, n) => JSON.stringify(row, null, n % 2)).join(""),
    "arrays, joined": `${JSON.stringify(ROWS.slice(0, 9))}\n[]${JSON.stringify(ROWS.slice(9))}`,
    "UTF-16": Buffer.from(LINES, "utf16le"),
    "an array in bzip2": bzip2(JSON.stringify(ROWS), { blockBytes: 300 }),
    "lines in bzip2": bzip2(LINES, { blockBytes: 301 }),
  };
  for (const [what, content] of Object.entries(layouts))
    it(`in slices: ${what}`, async () =>
      assert.deepEqual((await read(tempFile(content, "in"), { sliceBytes: 150 })).rows, ROWS));

  it("has Spark's types, and integers keep all their digits", async () => {
    const columns = {
      a: ["int64", "-9223372036854775808", "9007199254740993", [-(2n ** 63n), 2n ** 53n + 1n]],
      b: ["decimal(25,0)", "1234567890123456789012345", "1", ["1234567890123456789012345", "1"]],
      c: ["double", "1", "1.0", [1, 1]],
      d: ["double", "NaN", "-1e2", [Number.NaN, -100]],
      e: ["string", "1.50", '{"k": [true]}', ["1.50", '{"k": [true]}']],
      f: ["string", '"2020-01-02"', '"\\ud83d\\ude00\\u00e9\\ud800\\/"', ["2020-01-02", "😀é\ufffd/"]],
      g: ["boolean", '""', "true", [null, true]],
      h: ["list<list<double>>", "[[1],[],null]", "[[2.5]]", [[[1], [], null], [[2.5]]]],
      i: ["list<string>", "[]", "null", [[], null]],
    };
    const row = (index) => `{"z":{},${Object.entries(columns).map(([name, column]) => `"${name}":${column[index]}`)}}`;
    const { types, rows, summary } = await read(lines(row(1), row(2)));
    const all = Object.entries(columns);
    assert.equal(types, all.map(([name, [type]]) => `${name} ${type}`).join(", "));
    assert.deepEqual(
      rows.map(Object.values),
      [0, 1].map((index) => all.map(([, column]) => column[3][index])),
    );
    assert.deepEqual(summary.dropped, { z: 2 });
  });

  it("makes a double of a late fraction, and never rounds one that the sample missed", async () => {
    const input = lines(...Array.from({ length: 30_000 }, (_, n) => `{"n":${n}}`), '{"n":1.5}');
    const { types, rows } = await read(input);
    assert.deepEqual([types, rows.at(-1)], ["n double", { n: 1.5 }]);
    await assert.rejects(read(input, { samplingRatio: 0.001 }), /line 30001 .*n: "1.5" is not a valid long/);
  });

  it("warns of digits that a double loses", async () => {
    const { summary } = await read(lines('{"id":9007199254740993,"x":0.30000000000000004}', '{"id":0.5}'));
    assert.match(summary.warnings.join(), /^as doubles, these columns lose digits: id\. [^:]*$/);
  });

  it("is read by a stored schema, and what that lacks is named", async () => {
    const fields = { t: "timestamp", d: "date", e: "decimal(5,1)", m: map("short"), f: "float", s: "string" };
    const input = lines(
      '{"t":1600000000,"d":"2020-01-02","e":"1.5","m":{"a":1,"b":null},"f":0.5,"s":1,"s":"NA","x":{}}',
      '{"t":"2020-01-02 03:04:05+01","d":"","e":-2,"m":{},"x":null}',
    );
    const { rows, summary } = await read(input, { fields, nullValue: "NA" });
    assert.deepEqual(rows, [
      { t: 1.6e12, d: "2020-01-02", e: "1.5", m: { a: 1, b: null }, f: 0.5, s: null },
      { t: Date.UTC(2020, 0, 2, 2, 4, 5), d: null, e: "-2.0", m: {}, f: null, s: null },
    ]);
    assert.deepEqual(summary.dropped, { "s (all but the last of its repeats)": 1, x: 1 });
  });

  it("infers a timestamp on request, and only strings on request", async () => {
    const input = lines('{"n":1,"t":"02.01.2020 03:04"}');
    assert.equal((await read(input, { timestampFormat: "dd.MM.yyyy HH:mm" })).types, "n int64, t timestamp_us");
    assert.equal((await read(input, { inferTypes: false })).types, "n string, t string");
  });

  it("goes to partitions and other formats, with its source", async () => {
    const input = lines('{"k":"a","s":{"n":1}}', '{"s":null}', '{"k":"a","s":{"n":3}}');
    const { out } = await read(input, { partitionBy: "k", format: "jsonl", sourceColumn: "file" });
    const texts = manifestOf(out).files.map(({ path }) => [path, readFileSync(join(out, path), "utf8")]);
    const row = (s) => `${JSON.stringify({ s, file: input })}\n`;
    assert.deepEqual(Object.fromEntries(texts), {
      "k=__HIVE_DEFAULT_PARTITION__/part-0.jsonl": row(null),
      "k=a/part-0.jsonl": row({ n: 1 }) + row({ n: 3 }),
    });
  });
});

describe("a JSON record at fault", () => {
  const bad = ['{"a":1,"l":[1', '{"l":[1,"2"],"a":2}', "7", '{"a":"3"}', `{"l":${"[".repeat(70)}`];
  const input = lines('{"a":0}', ...bad, '{"a":9,"l":[4]}');
  const fields = { a: "long", l: array("long") };
  const good = [
    { a: 0, l: null },
    { a: 9, l: [4] },
  ];

  it("fails, with its line", () =>
    refuse(
      ["records", input, tempPath()],
      1,
      /in\.jsonl, line 2 \(byte 8 of the JSON\): malformed JSON: it ends where a comma or \] should/,
    ));

  it("is skipped, and set aside", async () => {
    const { rows, rejected } = await read(input, { fields, onError: "skip", sliceBytes: 20 });
    assert.deepEqual([rows, rejected.map(({ line }) => line)], [good, [2, 3, 4, 5, 6]]);
    assert.deepEqual(
      rejected.map(({ text }) => text),
      bad,
    );
    assert.match(rejected[3].reason, /a is a string, and the schema has it as long/);
    assert.match(rejected[4].reason, /limit of 64 levels/);
  });

  it("is kept, with its sound fields", async () => {
    const { rows } = await read(input, { fields, onError: "keep" });
    assert.deepEqual(
      rows.slice(1, -1),
      bad.map((text, index) => ({ a: index === 1 ? 2 : null, l: null, _corrupt_record: text })),
    );
  });

  it("includes one that breaks nullable: false", () => {
    const schema = schemaFile({ type: "struct", fields: [field("a", "long", false)] });
    return assert.rejects(read(lines('{"a":1}', "{}"), { schema }), /line 2 .*a is missing or null/);
  });

  it("includes one over 16 MiB [long]", LONG_ONLY, async () => {
    const rows = ['{"a":0}', `{"l":["${'é\\"]'.repeat(3.5e6)}"]}`, '{"a":9,"l":[4]}'];
    for (const text of [rows.join("\n"), `[${rows.join(",\n")}]`]) {
      const { rows, rejected } = await read(tempFile(text), { fields, onError: "skip", sliceBytes: 1 << 23 });
      assert.deepEqual([rows, rejected.map(({ line }) => line)], [good, [2]]);
    }
  });

  it("is not what broken syntax in an array, a cut-off array or a wrong encoding is", async () => {
    const cases = [
      ['[\n{"a":1},\n{"a":2}\n{"a":3}]', /line 4 .*where a comma or \] should be/],
      ['[{"a":1},]', /where a value should be/],
      ['[{"a":1},{"a":2}', /ends before the \]/],
      ['[{"a":1},{"a":', /ends in the middle of a row/],
      [Buffer.from('{"a":1}\n{"a":"caf\xe9"}\n', "latin1"), /line 2 .*invalid UTF-8/],
    ];
    for (const [content, message] of cases) await assert.rejects(read(tempFile(content), { onError: "skip" }), message);
  });
});

it("inputs that are not what they should be are named", async () => {
  const json = lines('{"a":1}');
  const cases = [
    [tempFile("", "in.json"), {}, /in\.json: the input is empty/],
    [tempFile("<!DOCTYPE html><p>", "in.json"), {}, /an HTML page, not XML, JSON or CSV/],
    [tempFile("PK\x03\x04...", "in.csv"), {}, /a zip archive/],
    [tempFile("Not Found\n"), {}, /is not XML, JSON, or CSV/],
    [[json, tempFile("a,b\n1,2\n")], {}, /the input is CSV, and .*in\.jsonl is JSON/],
    [json, { delimiter: ";" }, /--delimiter is for CSV/],
    [json, { rowTag: "a" }, ({ details }) => /leave out --row-tag/.test(details.advice)],
    [json, { inputFormat: "xml" }, /--row-tag: it is required/],
  ];
  for (const [input, options, message] of cases) await assert.rejects(read(input, options), message);
});
