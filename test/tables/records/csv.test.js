import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { bzip2 } from "../../support/bzip2-writer.js";
import { manifestOf, refuse, runJson, tempFile, tempPath } from "../../support/cli.js";
import { readRows } from "../../support/duckdb.js";
import { array, read, rowsXml, struct } from "../../support/records.js";

const csv = (content) => tempFile(content, "in.csv");
const CLEAN = 'id,note,price\n1,"a ""b""\nc",2.5\n2,café €,10.125\n3,,\n';
const ROWS = [
  { id: 1, note: 'a "b"\nc', price: 2.5 },
  { id: 2, note: "café €", price: 10.125 },
  { id: 3, note: null, price: null },
];
const SEMICOLONS = CLEAN.replaceAll(",", ";");
const WINDOWS = Buffer.from(CLEAN.replace("€", "\x80"), "latin1");

async function expectRefusal(content, message, options) {
  const error = await read(csv(content), options).then(assert.fail, (caught) => caught);
  assert.match(`${error.message}\n${error.details.advice}`, message);
}

describe("CSV as people save it", () => {
  it("is read by both commands", async () => {
    const [input, out] = [csv(WINDOWS), tempPath()];
    await refuse(["records", input, out], 1, /line 4 .*invalid UTF-8 after .*\n.*--encoding/);
    await runJson(["records", input, out, "--encoding", "windows-1252"]);
    assert.deepEqual(await readRows(out), ROWS);
    const flags = ["--no-header", "--skip-rows", "1", "--delimiter", "tab", "--decimal-mark", "comma"];
    assert.deepEqual(
      await runJson(["schema", csv("x\n1\t2,5\n"), ...flags]),
      struct({ _c0: "integer", _c1: "double" }),
    );
  });

  it("gives the rows of a clean file", async () => {
    const variants = [
      CLEAN,
      SEMICOLONS,
      CLEAN.replaceAll(",", "\t"),
      CLEAN.replaceAll(",", "|"),
      CLEAN.replaceAll(",", ", "),
      `\ufeff${CLEAN}`,
      Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
      Buffer.from(CLEAN, "utf16le").swap16(),
      CLEAN.replaceAll("\n", "\r\n"),
      CLEAN.replaceAll("\n", "\r"),
      CLEAN.trimEnd(),
      `\n${CLEAN.replace("\n2", "\n\n  \n,,\n2")}\n\n`,
      `sep=;\r\n${SEMICOLONS}`,
      `Prices\n${CLEAN}`,
      `Prices, March;;\n;;\n${SEMICOLONS}`,
      `"Prices"\nMade on,Monday\n\n${CLEAN}`,
      SEMICOLONS.replaceAll(".", ","),
      `Prices\n${CLEAN.replaceAll(",", "\t").replaceAll(".", ",")}`,
      CLEAN.replace("\n2", "\n\ufeffid,note,price\n2"),
      'price,id,note\n"2.5","1","a ""b""\nc"\n"10.125","2","café €"\n"","3",""\n',
    ];
    const { rows, types, summary } = await read(variants.map((content) => tempFile(content, "in")));
    assert.equal(types, "id int32, note string, price double");
    for (const [index, variant] of variants.entries())
      assert.deepEqual(rows.splice(0, 3), ROWS, `${index}: ${variant}`);
    assert.deepEqual(rows, []);
    assert.match(summary.warnings.join("\n"), /a title above the header, "Prices".*1 row in which.*1 repeat of the/s);
  });

  it("or a message that names the flag", async () => {
    await expectRefusal("a;b,c\n1;2,3\n", /ambiguous: "," and ";".*\n.*--delimiter/);
    await expectRefusal("name;price, EUR\nx;1,5\ny;2,5;z\nw;3,5\n", /ambiguous: "," and ";"/);
    await expectRefusal("price\n1,5\n2,5\n", /"price", may be a title or the header.*\n.*--skip-rows.*--delimiter/);
    await expectRefusal("People,\nname,town\nAnn,Oslo\n", /may be a title/);
    await expectRefusal('a,b\n1,"x \\"y\\" z"\n', /line 2 .*after its closing quote\n.*--quoting backslash/);
    await expectRefusal('a,b\n1,2\n3,"x\n4,5\n', /line 3 .*never closed/, { onError: "skip" });
    await expectRefusal("a,b\n1,\0\0\0\n", /line 2 .*zero byte/, { onError: "skip" });
    await expectRefusal(`${"a,".repeat(10_000)}b\n`, /limit of 10,000/);
  });

  it("which then reads it", async () => {
    const cases = [
      ["price\n1,5\n", { delimiter: ";" }, { price: 1.5 }],
      ["People,\nname,town\nAnn,Oslo\n", { skipRows: 1 }, { name: "Ann", town: "Oslo" }],
      ['a,b\n"x \\"y\\" \\\\",\\', { quoting: "backslash" }, { a: 'x "y" \\', b: "\\" }],
      ['a\tb\n"x" y\t"\n', { quoting: "none" }, { a: '"x" y', b: '"' }],
      ["a;b\n1.234;1,234\n", { decimalMark: "comma" }, { a: 1234, b: 1.234 }],
      ["a;b\n1.234;1,234.5\n", { decimalMark: "point" }, { a: 1.234, b: 1234.5 }],
      ["a;b\n1\u00a0234,5;1\u202f000\n", {}, { a: 1234.5, b: 1000 }],
      ["a,b\n x ,NA\n", { trim: true, nullValue: "NA" }, { a: "x", b: null }],
    ];
    for (const [content, options, row] of cases) assert.deepEqual((await read(csv(content), options)).rows, [row]);
  });

  it("takes no header or row of data for a title", async () => {
    await expectRefusal("name,age\nAnn,unknown,\nBo,7,\n", /line 2 .*has 3 fields, and should have 2/);
    for (const below of [",,,checked", "Total,3,by,Ann"]) {
      const { rows } = await read(csv(`name,n,,\nAnn,1,,\nBo,2,,\n,,,\n${below}\n`));
      assert.deepEqual([rows.length, rows[0]], [3, { name: "Ann", n: 1, _c2: null, _c3: null }]);
    }
  });

  it("counts the rows of a title, and names the inputs beyond its first warnings", async () => {
    const inputs = [1, 2, 3, 4, 5, 6].map((week) => csv(`Week ${week}\nDraft\n${CLEAN}`));
    const { warnings } = (await read(inputs)).summary;
    assert.match(warnings[0], /"Week 1" and 1 more row;/);
    assert.equal(warnings[5], `${inputs[5]}: more warnings about titles or headers`);
  });

  it("keeps a value's spaces, though the first row has a comma and a space within quotes", async () => {
    const { rows } = await read(csv('"Name, first",code\n Ann,  x\n'));
    assert.deepEqual(rows, [{ "Name, first": " Ann", code: "  x" }]);
  });

  it("doubts a point before three digits if another column has a decimal comma, however late", async () => {
    const { rows, summary } = await read(csv(`people;area\n${"126.329;5\n".repeat(300)}1.250;2,5\n`));
    assert.deepEqual(rows.at(-1), { people: "1.250", area: 2.5 });
    assert.match(summary.warnings.join(), /two ways: people\. /);
  });

  it("reads commas that group thousands only when it is told to", async () => {
    const input = csv('item,price\na,"1,234.50"\nb,9.99\n');
    const prices = async (options) => (await read(input, options)).rows.map(({ price }) => price);
    assert.deepEqual(
      [await prices(), await prices({ decimalMark: "point" })],
      [
        ["1,234.50", "9.99"],
        [1234.5, 9.99],
      ],
    );
  });

  it("leaves a number as text where its mark is in doubt", async () => {
    for (const content of ["a;b\n1,234;x\n", 'a,b\n"1,5",x\n', "a;b\n1.234;1,5\n", "a;b\n1,5;x\n2.500;0.5\n"]) {
      const { types, summary } = await read(csv(content));
      assert.match(`${types}\n${summary.warnings}`, /^a string.*\n.*two ways: a\. .*--decimal-mark/);
    }
    await expectRefusal("a;b\n1,234;x\n", /"1,234" is not a valid double; --decimal-mark/, { fields: { a: "double" } });
  });
});

describe("CSV", () => {
  it("has Spark's types and names", async () => {
    const columns = [
      ["a", "a0 int32", "007", "+1"],
      ["", "_c1 int64", "1", "3000000000"],
      ["A", "A2 decimal(20,0)", "12345678901234567890", "1"],
      ["d", "d double", "-Inf", "1e3"],
      ["e", "e date", "2020-02-29", '""'],
      ["f", "f timestamp_us", "2020-01-02", "2020-01-02 03:04:05.5 UTC"],
      ["g", "g boolean", "TRUE", "false"],
      ["h", "h string", "true", "1"],
      ["i", "i string", "", ""],
    ];
    const { types, rows, summary } = await read(
      csv([0, 2, 3].map((row) => columns.map((each) => each[row])).join("\n")),
    );
    assert.equal(types, columns.map(([, type]) => type).join(", "));
    assert.deepEqual(rows.map(Object.values), [
      [7, 1, "12345678901234567890", -Infinity, "2020-02-29", Date.UTC(2020, 0, 2), true, "true", null],
      [1, 3e9, "1", 1000, null, Date.UTC(2020, 0, 2, 3, 4, 5, 500), false, "1", null],
    ]);
    assert.match(summary.warnings.join(), /leading zeros: a0\./);
  });

  it("makes a double of a late fraction, also one with a comma", async () => {
    const input = csv(`a;b\n${"1;2\n".repeat(30_000)}1.5;2,5\n`);
    assert.deepEqual((await read(input)).rows.at(-1), { a: 1.5, b: 2.5 });
    await assert.rejects(read(input, { samplingRatio: 0.001 }), /line 30002 .*a: "1.5" is not a valid integer/);
  });

  it("under a schema from a sample, rounds no fraction and warns of what numbers lose", async () => {
    const fields = { zip: "integer", id: "double", big: "decimal(25,0)" };
    const input = csv("zip,id,big\n00742,9007199254740993,1\n1,1,1.5\n");
    const { summary, rejected } = await read(input, { fields, onError: "skip" });
    assert.match(summary.warnings.join("\n"), /leading zeros: zip\..*\n.*lose digits: id\./);
    assert.deepEqual(
      rejected.map(({ reason, line }) => [reason, line]),
      [['big: "1.5" is not a valid decimal(25,0)', 3]],
    );
  });

  it("meets a stored schema by name, or without a header by position", async () => {
    const fields = { b: "string", a: "long", z: "long" };
    const { rows, summary } = await read(csv("a,b,c\n1,007,x\n"), { fields });
    assert.deepEqual([rows, summary.dropped], [[{ b: "007", a: 1, z: null }], { c: 1 }]);
    assert.match(summary.warnings[0], /the header lacks the schema's z/);
    assert.deepEqual((await read(csv("x,2,3\n"), { fields, header: false })).rows, [{ b: "x", a: 2, z: 3 }]);
    await expectRefusal("x,2,3\n", /the header lacks the schema's b, a, z.*\n.*--no-header/, { fields });
    await expectRefusal("a,b\n", /field a: CSV has no nested values/, { fields: { a: array("long") } });
  });

  it("has a row of too many or too few fields as invalid, on its line in any slice", async () => {
    const row = (n) => `${n},"1,x\n2,y\n3,z"\n`;
    const text = `a,b\n${[1, 2, 3].map(row).join("")}4\n${row(5)}6,x,y\n${row(7)}`;
    await expectRefusal(text, /line 11 .*the row has 1 field, and should have 2/, { sliceBytes: 16 });
    for (const content of [text, bzip2(text, { blockBytes: 25 })]) {
      const { rows, rejected } = await read(csv(content), { onError: "skip", sliceBytes: 16 });
      assert.deepEqual(
        [rows.map(({ a }) => a), rejected.map(({ line }) => line)],
        [
          [1, 2, 3, 5, 7],
          [11, 15],
        ],
      );
    }
    const { rows } = await read(csv(text), { onError: "keep" });
    assert.deepEqual(
      [rows[3], rows[5]],
      [
        { a: 4, b: null, _corrupt_record: "4" },
        { a: 6, b: "x", _corrupt_record: "6,x,y" },
      ],
    );
  });

  it("with a header alone is an empty table", async () => {
    const { types, summary } = await read(csv("ORCID,name\n"));
    assert.deepEqual([types, summary.rows], ["ORCID string, name string", 0]);
    assert.match(summary.warnings[0], /no row is in 1 input/);
  });

  it("adds nothing to the options that a dataset of XML records", async () => {
    const out = tempPath();
    await runJson(["records", rowsXml("<a>1</a>"), out, "--row-tag", "r"]);
    assert.equal(
      Object.keys(manifestOf(out).options).sort().join(" "),
      "attributePrefix compression corruptColumn excludeAttributes format ignoreNamespace inferTypes onError rawCsv rowTag samplingRatio trim valueTag",
    );
  });
});
