import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { compilePattern } from "../../../dist/tables/records/time-pattern.js";
import { bzip2 } from "../../support/bzip2-writer.js";
import {
  converted,
  manifestOf,
  projectPath,
  readJsonLines,
  refuse,
  runJson,
  SAMPLE,
  succeed,
  tempFile,
  tempPath,
  writeAt,
} from "../../support/cli.js";
import { columnTypes, globOf, readRows, sql } from "../../support/duckdb.js";
import { array, field, map, readXml as read, rowsXml, schemaFile, struct } from "../../support/records.js";

const BOOKS = projectPath("fixtures/books.xml");
const BOOK_ROWS = [
  {
    _id: "b1",
    price: { _VALUE: 12.5, _currency: "EUR" },
    printed: "2019-03-01",
    shelf: { aisle: "A", row: 1 },
    title: "Roads & Rivers",
    topic: ["maps", "water"],
  },
  {
    _id: "b2",
    price: { _VALUE: 8, _currency: null },
    printed: "2021-11-30",
    shelf: null,
    title: '=Sums, "Quoted"',
    topic: ["numbers"],
  },
  { _id: "b3", price: null, printed: null, shelf: null, title: "Über <Tags>", topic: null },
];

describe("schema", () => {
  it("prints Spark's JSON, which records then reads", async () => {
    const { stdout } = await succeed(["schema", BOOKS, "--row-tag", "book"]);
    const [price, shelf] = [
      struct({ _VALUE: "double", _currency: "string" }),
      struct({ aisle: "string", row: "long" }),
    ];
    assert.deepEqual(
      JSON.parse(stdout),
      struct({ _id: "string", price, printed: "date", shelf, title: "string", topic: array("string") }),
    );
    const out = tempPath();
    // As PowerShell's > would save it.
    await succeed([
      "records",
      BOOKS,
      out,
      "--row-tag",
      "book",
      "--schema",
      tempFile(Buffer.from(`\ufeff${stdout}`, "utf16le")),
    ]);
    assert.deepEqual([await readRows(out, ""), await runJson(["schema", out])], [BOOK_ROWS, JSON.parse(stdout)]);
    assert.equal(
      (await succeed(["query", out, "select sum(price._VALUE) as total from records"])).stdout,
      "total\n20.5\n",
    );
    assert.deepEqual(
      [(await runJson(["inspect", out])).rows, (await runJson(["verify", out, "--max-age", "1h"])).ok],
      [3, true],
    );
  });

  it("alone is that of the changeset table", async () => {
    const schema = await runJson(["schema"]);
    assert.deepEqual(schema, await runJson(["schema", (await converted(SAMPLE)).out]));
    assert.deepEqual(
      [schema.fields[1], schema.fields[11], schema.fields[18]],
      [field("created_at", "timestamp", false), field("tags", map("string")), field("opened_year", "integer", false)],
    );
    await refuse(["schema", BOOKS], 2, /--row-tag/);
    await refuse(["schema", projectPath("fixtures")], 1, /`records`\. For a folder of XML, pass --row-tag/);
  });

  it("samples the same records on any number of threads", async () => {
    const input = rowsXml(...Array.from({ length: 400 }, (_, index) => `<f${index}>1</f${index}>`));
    const sample = async (threads) =>
      (await runJson(["schema", input, "--row-tag", "r", "--sampling-ratio", "0.25", "--threads", threads])).fields;
    const fields = await sample("1");
    assert.ok(fields.length > 70 && fields.length < 130, `${fields.length} fields`);
    assert.deepEqual(await sample("3"), fields);
  });

  it("samples among records that are all alike", async () => {
    const names = [..."abcdefgh"];
    const input = rowsXml(...names.flatMap((name) => Array(200).fill(`<${name}>1</${name}>`)));
    const { fields } = await runJson(["schema", input, "--row-tag", "r", "--sampling-ratio", "0.1"]);
    assert.deepEqual(
      fields.map(({ name }) => name),
      names,
    );
  });
});

describe("inference", () => {
  it("types each value, and merges the types of a field", async () => {
    const columns = {
      int64: [["00010", "-5", ""], ["+9223372036854775807"]],
      double: [["1", "2.5"], ["1e5"], [".5"], ["9223372036854775808"], ["30 "]],
      boolean: [["TRUE", "false"]],
      timestamp_us: [["2011-12-03T10:15:30+01:00", "2011-12-03 10:15:30.123456"]],
      date: [["2021-02-01", "2021-02-01+01:00"]],
      string: [
        [""],
        [" "],
        [" 25"],
        ["1,000"],
        ["NaN"],
        ["1f"],
        ["2021-02-30"],
        ["true", "1"],
        ["2021-02-01", "2021-02-01 00:00:00"],
        ["1", "2021-02-01 00:00:00"],
      ],
    };
    const cases = Object.entries(columns).flatMap(([type, all]) => all.map((values) => ({ type, values })));
    const rows = [0, 1, 2].map((row) =>
      cases.map(({ values }, index) => `<c${index + 10}>${values[row] ?? ""}</c${index + 10}>`).join(""),
    );
    assert.equal(
      (await read(rowsXml(...rows))).types,
      cases.map(({ type }, index) => `c${index + 10} ${type}`).join(", "),
    );
  });

  const structures = [
    ["sorts capitals, then _, then lower case", ['<r a="1"><b/><B/></r>'], {}, "B string, _a int64, b string"],
    [
      "gives an element with attributes a value, even if it has none",
      ['<a k="1"/>'],
      {},
      "a struct<_VALUE: string, _k: int64>",
    ],
    ["makes an array of what repeats anywhere", ["<a>1</a>", "<a>2</a><b/><a>2.5</a>"], {}, "a list<double>, b string"],
    [
      "merges nested arrays of structs",
      ['<a><b k="x"><c>1</c></b></a>', "<a><b><d>2</d></b><b><c>3</c></b></a>"],
      {},
      "a struct<b: list<struct<_k: string, c: int64, d: int64>>>",
    ],
    ["takes a struct and a scalar for a string", ["<a><b>1</b></a>", "<a>2</a>"], {}, "a string"],
    ["--no-infer-types", ['<r a="1"><b><c>2</c></b></r>'], { inferTypes: false }, "_a string, b struct<c: string>"],
    ["--exclude-attributes", ['<r a="1"><b k="x">2</b></r>'], { excludeAttributes: true }, "b int64"],
    [
      "--attribute-prefix and --value-tag",
      ['<r a="1"><b k="x">2</b></r>'],
      { attributePrefix: "@#", valueTag: "#v" },
      "@#a int64, b struct<#v: int64, @#k: string>",
    ],
    [
      "--ignore-namespace",
      ['<r x:id="1"><x:a>1</x:a></r>', "<y:a>2</y:a>"],
      { ignoreNamespace: true },
      "_id int64, a int64",
    ],
    ["--trim", ['<a born=" 1990-02-24\n"> 25 </a>'], { trim: true }, "a struct<_VALUE: int64, _born: date>"],
    [
      "--timestamp-format and --date-format",
      ["<a>2011/12/03 06:15:30</a><b>02-01-2021</b>"],
      { timestampFormat: "yyyy/MM/dd HH:mm:ss", dateFormat: "MM-dd-yyyy" },
      "a timestamp_us, b date",
    ],
    [
      "names that objects have of their own",
      ["<__proto__>1</__proto__>", "<constructor>2</constructor>"],
      {},
      "__proto__ int64, constructor int64",
    ],
  ];
  for (const [what, rows, options, types] of structures)
    it(what, async () => assert.equal((await read(rowsXml(...rows), options)).types, types));
});

describe("records", () => {
  it("reads every type, exactly", async () => {
    const values = {
      byte: ["-128", -128],
      short: ["32767", 32767],
      integer: ["+7", 7],
      long: ["-9223372036854775808", -(2n ** 63n)],
      boolean: ["1", true],
      float: ["0.1", Math.fround(0.1)],
      double: ["-Infinity", -Infinity],
      date: ["1969-12-31", "1969-12-31"],
      timestamp: ["2011-12-03T10:15:30.000250999-01:00", 1_322_910_930_000.25],
      "varchar(3)": ["longer", "longer"],
      "decimal(38, 2)": ["-123,456,789,012,345,678,901.5", "-123456789012345678901.50"],
      "decimal(4,2)": ["1.005", "1.01"],
    };
    const entries = Object.entries(values);
    const input = rowsXml(entries.map(([, [text]], index) => `<c${index}>${text}</c${index}>`).join(""), "");
    const { rows, out, summary } = await read(input, {
      fields: Object.fromEntries(entries.map(([type], index) => [`c${index}`, type])),
    });
    assert.deepEqual(rows.map(Object.values), [entries.map(([, [, value]]) => value), entries.map(() => null)]);
    assert.deepEqual((await columnTypes(out)).slice(0, 3), ["c0 TINYINT", "c1 SMALLINT", "c2 INTEGER"]);
    assert.match(summary.warnings.join("\n"), /^rounded 1 decimal to the schema's scale\n.*leading \+: c2\..*$/);
  });

  it("tells missing from empty as Spark does", async () => {
    const input = rowsXml(
      "<b>\n</b>",
      "<b><es/></b>",
      "<b><es><e>E</e></es></b>",
      "<b><es><e>E</e><f> </f><n/></es></b>",
      "<b><es><e>E</e><f></f></es></b>",
    );
    const { rows } = await read(input, {
      fields: { b: struct({ es: struct({ e: "string", f: "string", n: "integer" }) }) },
    });
    assert.deepEqual(
      rows.map(({ b }) => b.es && Object.values(b.es)),
      [null, [null, null, null], ["E", null, null], ["E", " ", null], ["E", "", null]],
    );
  });

  it("--null-value, and blanks in a number", async () => {
    const [input, fields] = [rowsXml("<a>  </a><b>NA</b><c></c>"), { a: "integer", b: "string", c: "string" }];
    await assert.rejects(read(input, { fields }), /a: " {2}" is not a valid integer; --trim/);
    assert.deepEqual((await read(input, { fields, nullValue: "" })).rows, [{ a: null, b: "NA", c: null }]);
    assert.deepEqual((await read(input, { fields, nullValue: "NA", trim: true })).rows, [{ a: null, b: null, c: "" }]);
  });

  it("reads maps, inner XML and the wildcard", async () => {
    const input = rowsXml('<m k="1"><b>2</b><a/></m><s>x<i q="&quot;">&lt;</i></s><other>1</other><more/>');
    const { rows } = await read(input, { fields: { m: map("integer"), s: "string", xs_any: array("string") } });
    assert.deepEqual(rows, [
      { m: { _k: 1, b: 2, a: null }, s: 'x<i q="&quot;">&lt;</i>', xs_any: ["<other>1</other>", "<more></more>"] },
    ]);
  });

  it("names and counts what the schema has no place for", async () => {
    const { summary, rows } = await read(rowsXml('<a u="m">1</a><a>2</a><b><c/></b>text', "<b/>"), {
      fields: { a: "long" },
    });
    assert.deepEqual(
      [rows, summary.dropped],
      [[{ a: 2 }, { a: null }], { "a._u": 1, "a (all but the last of its repeats)": 1, b: 2, _VALUE: 1 }],
    );
    assert.match(summary.warnings[0], /no field for: a\._u \(1\), .* b \(2\)/);
  });

  it("reads the schema that it inferred, where text stands between children", async () => {
    const { rows, summary } = await read(rowsXml('<a x="1">3</a>', '<a x="2"><b>1</b>hello</a>'));
    assert.deepEqual([rows.map(({ a }) => a._VALUE), summary.dropped], [["3", "<b>1</b>hello"], {}]);
  });

  it("warns of what trips other readers", async () => {
    const { summary } = await read(rowsXml("<K>1</K><k>1</k><s><a/><A/></s>", "<K>2</K>"), { partitionBy: "k" });
    assert.deepEqual(summary.warnings, [
      "DuckDB and Spark ignore letter case, and so confuse these fields: K, k, s.A, s.a",
      "pandas cannot read a folder with a null partition, and some rows have no k",
    ]);
    const { summary: csv } = await read(rowsXml('<r k="1"><v/></r>'), { partitionBy: "_k", format: "csv" });
    assert.match(csv.warnings[0], /skip folders whose names start with _/);
  });

  it("says so when it replaces another table", async () => {
    const { out } = await converted(SAMPLE);
    const { warnings } = await runJson(["records", BOOKS, out, "--row-tag", "book", "--no-infer-types"]);
    assert.deepEqual(warnings, [
      `replaced the dataset of changesets that was in ${out}: it had 5,000 rows up to 2026-12-14T00:00:00Z, and the new one has 3 rows`,
    ]);
  });

  it("finds rows at any depth, in joined documents, however they are packed and sliced", async () => {
    const xml = `<?xml version="1.0"?>\n<a><g>${Array.from({ length: 30 }, (_, n) => `<r n="${n}"/>${n % 7 ? "" : "<!-- <r n='x'/> --></g><g>"}`).join("")}</g><r n="30"><rr/></r></a>\n`;
    const expected = [0, 1].flatMap(() => Array.from({ length: 31 }, (_, _n) => ({ _n })));
    for (const content of [xml + xml, gzipSync(xml + xml), bzip2(xml + xml, { blockBytes: 200 })]) {
      assert.deepEqual((await read(tempFile(content), { fields: { _n: "long" }, sliceBytes: 90 })).rows, expected);
    }
    assert.deepEqual((await read(tempFile("<r><a>1</a></r>"))).rows, [{ a: 1 }]);
  });

  it("infers from standard input too", async () => {
    const out = tempPath();
    await succeed(["records", "-", out, "--row-tag", "book"], { input: readFileSync(BOOKS) });
    assert.deepEqual(
      [await readRows(out, ""), readdirSync(out).sort()],
      [BOOK_ROWS, ["_SUCCESS", "_manifest.json", "part-0.parquet"]],
    );
  });

  it("puts many small files in one row group, with their names", async () => {
    const folder = tempPath("data");
    const paths = Array.from({ length: 120 }, (_, n) =>
      writeAt(join(folder, `${n}.xml`), `<all>${n === 5 ? "" : `<r n="${n}"/>`}</all>`),
    );
    const { rows, out, summary } = await read(`${folder}/*.xml`, { sourceColumn: "file" });
    assert.deepEqual(rows, paths.map((file, _n) => ({ _n, file })).toSpliced(5, 1));
    assert.deepEqual(await sql(`select num_row_groups from parquet_file_metadata(${globOf(out)})`), [
      { num_row_groups: 1 },
    ]);
    assert.deepEqual(summary.warnings, [`no <r> is in 1 input: ${paths[5]}`]);
  });

  it("--partition-by escapes values as Hive does", async () => {
    const { out, rows } = await read(rowsXml("<k>../a=b%é</k><v>1</v>", "<v>2</v>", "<k>x y</k><v>3</v>"), {
      partitionBy: "k",
    });
    assert.deepEqual(
      manifestOf(out).files.map(({ path }) => path.split("/")[0]),
      ["k=..%2Fa%3Db%25é", "k=__HIVE_DEFAULT_PARTITION__", "k=x y"],
    );
    assert.deepEqual(Object.keys(rows[0]), ["v"]);
    assert.equal((await succeed(["query", out, "from records order by v"])).stdout, "v,k\n1,../a=b%é\n2,\n3,x y\n");
    await assert.rejects(
      read(rowsXml(...Array.from({ length: 1001 }, (_, n) => `<k>${n}</k><v/>`)), { partitionBy: "k" }),
      /limit of 1,000/,
    );
    await assert.rejects(read(rowsXml(`<k>${"x".repeat(300)}</k><v/>`), { partitionBy: "k" }), /k: "x+.*too long/);
    await assert.rejects(read(BOOKS, { rowTag: "book", partitionBy: "price" }), {
      code: "usage",
      message: /price is nested/,
    });
  });

  it("writes CSV and JSON Lines", async () => {
    const textOf = async (options) =>
      readFileSync(join((await read(BOOKS, { rowTag: "book", ...options })).out, `part-0.${options.format}`), "utf8");
    assert.deepEqual(readJsonLines(await textOf({ format: "jsonl" })), BOOK_ROWS);
    assert.deepEqual((await textOf({ format: "csv" })).split("\n").toSpliced(1, 1), [
      "_id,price,printed,shelf,title,topic",
      'b2,"{""_VALUE"":8,""_currency"":null}",2021-11-30,,"\'=Sums, ""Quoted""","[""numbers""]"',
      "b3,,,,Über <Tags>,",
      "",
    ]);
    assert.match(await textOf({ format: "csv", rawCsv: true }), /,"=Sums/);
  });
});

describe("a record at fault", () => {
  const bad = [
    "<r x='1'><a>1</b></r>",
    '<r x="a"b"><a>2</a></r>',
    "<r x='3'><a>x</a><l>y</l><l>3</l><s><n>z</n><t>t</t></s><t>ok</t></r>",
    "<r x='x'><t>lost</t></r>",
  ];
  const input = rowsXml(...bad, "<a>5</a>");
  const fields = {
    _x: "integer",
    a: "integer",
    l: array("integer"),
    s: struct({ n: "integer", t: "string" }),
    t: "string",
  };
  const nulls = { _x: null, a: null, l: null, s: null, t: null };

  it("fails, with its place", () =>
    refuse(
      ["records", input, tempPath(), "--row-tag", "r"],
      1,
      /in\.osm, line 1 \(byte 5 of the XML\): malformed XML/,
    ));

  it("is skipped, and set aside", async () => {
    const { rows, out, summary } = await read(input, { fields, onError: "skip" });
    assert.deepEqual([rows, summary.skipped], [[{ ...nulls, a: 5 }], 4]);
    assert.deepEqual(
      readJsonLines(readFileSync(join(out, "_rejected.jsonl"))).map(({ xml }) => xml),
      bad,
    );
  });

  it("is kept, with as much as Spark keeps", async () => {
    const kept = [{}, {}, { _x: 3, l: [3], t: "ok" }, {}, { a: 5 }].map((values, index) => ({
      ...nulls,
      ...values,
      _corrupt_record: bad[index] ?? null,
    }));
    assert.deepEqual((await read(input, { fields, onError: "keep" })).rows, kept);
    assert.match(
      (await read(input, { onError: "keep", corruptColumn: "_bad" })).types,
      /^_bad string, _x string, a string/,
    );
  });

  it("includes one that breaks nullable: false, or a number's range", async () => {
    const strict = (type, xml, nullable) =>
      read(rowsXml(xml), { schema: schemaFile({ type: "struct", fields: [field("a", type, nullable)] }) });
    await assert.rejects(strict("long", "<b/>", false), /a is missing or null/);
    await assert.rejects(strict("timestamp", "<a>2019-06-15 08:26:04 UTC</a>"), /pass --timestamp-format/);
    await assert.rejects(strict(array("long", false), "<a/>"), /a is missing or null/);
    for (const [type, text] of [
      ["byte", "128"],
      ["long", "9223372036854775808"],
      ["float", "1e39"],
      ["decimal(3,1)", "100"],
      ["decimal(3,1)", "1,5"],
      ["double", "1,000"],
    ]) {
      await assert.rejects(strict(type, `<a>${text}</a>`), { message: new RegExp(`a: "${text}" is not a valid`) });
    }
  });

  it("is not what a cut-off file or a wrong encoding is", async () => {
    await assert.rejects(read(tempFile('<all><r id="a"b"></all>'), { onError: "skip" }), /ends before <\/all>/);
    await assert.rejects(
      read(tempFile(Buffer.from("<r><a>\xe9</a></r>", "latin1")), { onError: "keep" }),
      /invalid UTF-8/,
    );
  });
});

describe("records refuses", () => {
  it("a row tag that matches nothing, and lists what is there", async () => {
    for (const args of [
      ["records", BOOKS, tempPath()],
      ["schema", BOOKS],
    ])
      await refuse(
        [...args, "--row-tag", "Book"],
        1,
        /no element is named <Book>; those seen are catalog, book, title/,
      );
  });

  it("a bad schema file, and names the field", async () => {
    const schemas = [
      [struct({ a: struct({ b: "int" }) }), /field a\.b: "int" is not a type.*write "integer"/],
      [struct({ a: { type: "array", elementType: "long" } }), /field a: containsNull/],
      [struct({ a: { ...map("long"), keyType: "long" } }), /field a: keyType: must be string/],
      [struct({ a: array("decimal(39,0)") }), /field a\.element: a decimal's precision/],
      [{ type: "struct", fields: [field("a", "long"), field("a", "long")] }, /field a: its name is used twice/],
      [{ type: "struct", fields: [{ type: "long" }] }, /field number 1: name/],
      ["long", /a schema is a struct/],
    ];
    for (const [schema, message] of schemas)
      await assert.rejects(read(BOOKS, { schema: schemaFile(schema) }), { message });
    await assert.rejects(read(BOOKS, { schema: tempFile("{") }), /not valid JSON/);
  });

  it("wrong options", async () => {
    await refuse(["records", BOOKS, tempPath()], 2, /--row-tag: it is required/);
    await refuse(
      ["records", BOOKS, tempPath(), "--row-tag", "book", "--date-format", "YYYY-MM-dd"],
      2,
      /--date-format: the pattern letters YYYY are not supported/,
    );
  });
});

it("Java's time patterns", () => {
  const cases = [
    ["yyyy/MM/dd HH:mm:ss", "2011/12/03 06:15:30", "2011-12-03T06:15:30Z"],
    ["yyyyMMdd['T'HHmm]", "20111203", "2011-12-03T00:00:00Z"],
    ["EEE, d MMM yy h:mm:ss.SSS a Z", "Sat, 3 Dec 11 12:15:30.250 AM +1000", "2011-12-02T14:15:30.250Z"],
    ["MM-dd-yyyy HH:mm z", "12-03-2011 10:15 PST", "2011-12-03T18:15:00Z"],
    ["d MMMM uuuu HH:mm VV", "1 July 2020 12:00 Europe/Berlin", "2020-07-01T10:00:00Z"],
    ["yyyy-MM-dd HH:mm VV", "2020-07-01 12:00 Etc/GMT+10", "2020-07-01T22:00:00Z"],
    ["yyyy-MM-dd HH:mm[XX][XXX]", "2020-01-02 10:05+0200", "2020-01-02T08:05:00Z"],
    ["dd/MM/yyyy[ HH:mm:ss][ HH:mm]", "02/01/2020 10:05:07", "2020-01-02T10:05:07Z"],
    ["[dd/MM/yyyy][dd.MM.yyyy]", "02/01/2020", "2020-01-02T00:00:00Z"],
    ["dd/MM/yyyy[ HH:MM]", "02/01/2020 10:05", undefined],
    ["[yyyy/]MM/dd", "01/02", undefined],
    ["yyyy/MM/dd h[ a]", "2020/01/02 3", undefined],
    ["dd.MM.yyyy", "30.02.2020", undefined],
    ["dd.MM.yyyy", "01x02x2020", undefined],
    ["yyyy-MM-dd z", "2020-01-01 IST", undefined],
  ];
  for (const [pattern, text, time] of cases)
    assert.equal(compilePattern(pattern)(text)?.micros, time && BigInt(Date.parse(time)) * 1000n, text);
  assert.match(compilePattern("dd/MM/yyyy HH:MM"), /has MM twice/);
});
