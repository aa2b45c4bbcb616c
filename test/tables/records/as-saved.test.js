// Files as people really save them: each is read right, or gets a warning or an error that says what to do.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { describe, it } from "node:test";
import { findDialect } from "../../../dist/formats/csv/dialect.js";
import { refuse, tempFile, tempPath } from "../../support/cli.js";
import { LONG_ONLY } from "../../support/long.js";
import { read, readXml, rowsXml, schemaFile } from "../../support/records.js";

/** The values of each row, and the warnings as one text. */
async function readCsv(content, options) {
  const { rows, summary } = await read(tempFile(content, "in.csv"), options);
  return { rows: rows.map(Object.values), warnings: summary.warnings.join("\n") };
}

it("an XML row keeps its own text", async () => {
  const { rows, summary } = await readXml(rowsXml('<r n="a">1</r>', '<r n="b"> </r>', "2"));
  assert.deepEqual(
    [rows.map(Object.values), summary.warnings],
    [
      [
        [1, "a"],
        [null, "b"],
        [2, null],
      ],
      [],
    ],
  );
  assert.deepEqual((await readXml(rowsXml("Notes"))).rows, [{ _VALUE: "Notes" }]);
});

it("a pattern of the user's is tried before ISO 8601", async () => {
  const options = { dateFormat: "yyyy-dd-MM", timestampFormat: "yyyy-dd-MM HH:mm:ss" };
  const expected = [["2024-04-03", Date.UTC(2024, 3, 3, 10)]];
  const fields = { d: "date", t: "timestamp" };
  assert.deepEqual((await readCsv("d,t\n2024-03-04,2024-03-04 10:00:00\n", options)).rows, expected);
  const json = await read(tempFile('{"d":"2024-03-04","t":"2024-03-04 10:00:00"}'), { ...options, fields });
  const xml = await readXml(rowsXml("<d>2024-03-04</d><t>2024-03-04 10:00:00</t>"), options);
  assert.deepEqual([json.rows.map(Object.values), xml.rows.map(Object.values)], [expected, expected]);
});

describe("a pattern of the user's that gives a column no type", () => {
  const dateFormat = "dd.MM.yyyy";

  it("gets a warning with the flag, the column and the value, wherever that value is", async () => {
    const good = "x,14.02.2025\n".repeat(300);
    for (const odd of ["9.02.2025", "unknown", "0"])
      for (const rows of [`x,${odd}\n${good}`, `${good}x,${odd}\n`]) {
        const { warnings } = await readCsv(`a,closed\n${rows}`, { dateFormat });
        assert.match(warnings, new RegExp(`^despite --date-format, .*: closed \\("${odd}" does not match\\)$`));
      }
    assert.equal((await readCsv(`a,closed\n${good}x,2025-02-09\nx,\n`, { dateFormat })).warnings, "");
  });

  it("gets one in XML and JSON too", async () => {
    const xml = await readXml(rowsXml('<d n="1">14.02.2025</d>', '<d n="2">soon</d>'), { dateFormat });
    assert.match(xml.summary.warnings.join(), /--date-format.*d\._VALUE \("soon"/);
    const json = await read(tempFile('{"t":"14.02.2025 10"}\n{"t":null}\n{"t":"14.02.2025 9"}'), {
      timestampFormat: `${dateFormat} HH`,
    });
    assert.match(json.summary.warnings.join(), /--timestamp-format.*t \("14.02.2025 9"/);
  });

  it("gets one if no value matches, or if the values are numbers", async () => {
    assert.match((await readCsv("a,d\nx,14/02/2025\n", { dateFormat })).warnings, /d \("14\/02\/2025" does not/);
    assert.equal((await readCsv("a,d\nx,1.2.3\n", { dateFormat })).warnings, "--date-format matches no value");
    assert.match((await readCsv("a,d\nx,20250214\n", { dateFormat: "yyyyMMdd" })).warnings, /d \(.*--schema\)/);
  });
});

describe("partition values that differ only in how they are spelled", () => {
  it("are refused where the file system takes them for one name", async () => {
    const options = { preload: "platform.js", env: { PLATFORM: "ignores-case" } };
    for (const [first, second] of [
      ["Lyon", "lyon"],
      ["S\u00e8te", "Se\u0300te"],
    ]) {
      const [input, out] = [tempFile(`city,n\n${first},1\nNice,2\n${second},3\n`, "in.csv"), tempPath()];
      await refuse(
        ["records", input, out, "--partition-by", "city"],
        1,
        new RegExp(`"${first}" and "${second}"`),
        options,
      );
      assert.equal(existsSync(out), false);
    }
  });

  const skip = existsSync(tempFile("", "a").replace(/a$/, "A")) && "this file system ignores letter case";
  it("are kept elsewhere, with a warning", { skip }, async () => {
    const { summary } = await read(tempFile("city,n\nLyon,1\nNice,2\nlyon,3\n", "in.csv"), { partitionBy: "city" });
    assert.equal(summary.files, 3);
    assert.match(summary.warnings.join(), /would merge these folders: city=Lyon, city=lyon$/);
  });
});

describe("a comma or point that may group thousands", () => {
  it("keeps every column with commas as text, if it keeps one", async () => {
    for (const text of ["a\tb\n12,15\t1,250\n20,31\t13,000\n", `a;b\n${"4;900\n".repeat(300)}20,31;13,000\n`]) {
      const { rows, warnings } = await readCsv(text);
      assert.deepEqual(rows.at(-1), ["20,31", "13,000"]);
      assert.match(warnings, /two ways: a, b\. /);
    }
  });

  it("stays text if only a few cells suggest decimal commas", async () => {
    for (const text of ["grades\tpupils\n1,2\t1,250\n3,4\t12,400\n", "grades;pupils\n1,25;1,250\n3;12,400\n"]) {
      const { rows, warnings } = await readCsv(text);
      assert.equal(rows[1][1], "12,400");
      assert.match(warnings, /grades, pupils\. .*--decimal-mark/);
    }
  });

  it("is read as a fraction with a warning, however late it comes, also under a stored schema", async () => {
    const cases = [
      ["a;n\nx;12.500\n", {}],
      [`a,n\n${"0.5,980\n".repeat(300)}0.5,12.500\n`, {}],
      ["a,n\nx,12.500\n", {}],
      ["a,n\nx,12.500\n", { fields: { a: "string", n: "double" } }],
      ["a;n\n17,20;1,250\n0,75;12,500\n", {}],
      ["a\tn\nx\t1,2\ny\t12,500\n", { fields: { a: "string", n: "double" } }],
    ];
    for (const [text, options] of cases) {
      const { rows, warnings } = await readCsv(text, options);
      assert.equal(rows.at(-1)[1], 12.5);
      assert.match(warnings, /^[^\n]*: n\. .*--decimal-mark[^\n]*$/, text.slice(0, 30));
    }
  });

  it("gets no warning if its column or the user decides", async () => {
    const texts = ["a;n\nx;0,25\ny;7,5\nz;12,500\n", "a;n\nx;0.25\ny;12.500\n", "a,n\n0.5,12.500\n"];
    for (const text of texts) assert.equal((await readCsv(text)).warnings, "", text);
    assert.deepEqual(await readCsv("a;n\nx;12.500\n", { decimalMark: "comma" }), {
      rows: [["x", 12_500]],
      warnings: "",
    });
  });
});

it("a phone number's + and a code such as 12E3 get a warning", async () => {
  const { rows, warnings } = await readCsv("phone,code,real\n+14155550123,12E3,1e5\n");
  assert.deepEqual(rows, [[14_155_550_123, 12_000, 1e5]]);
  assert.match(warnings, /leading \+: phone\. .*\n.*12E3.*: code\. .*--no-infer-types$/);
  const { summary } = await readXml(rowsXml("<a>+49</a>"), { fields: { a: "long" } });
  assert.match(summary.warnings.join(), /leading \+: a\./);
});

it("versions that become equal get a warning, and prices do not", async () => {
  const text = "version,padded,plain\n1.10,1.10,1.1\n1.1,2.50,2.0\n";
  for (const options of [{}, { fields: { version: "float", padded: "double", plain: "double" } }])
    assert.match((await readCsv(text, options)).warnings, /^[^\n]*may be versions.*: version\. [^\n]*$/);
});

describe("the header", () => {
  it("is found below comments, and a row that looks like it is named", async () => {
    const table = "time,temp\n2024-01-01,1.5\n2024-01-02,2.5\n";
    for (const above of ["# exported by logger, v2\n", "# a, b, c\n".repeat(4)]) {
      const { rows, warnings } = await readCsv(above + table);
      assert.deepEqual([rows[0], /--skip-rows/.test(warnings)], [["2024-01-01", 1.5], true]);
    }
    for (const text of [`Report, March\n${table}`, "# made by hand, v2\nname,town\nAnn,Oslo\n"])
      assert.match((await readCsv(text)).warnings, /may be the real header.*--skip-rows/);
  });

  it("gets a warning if any of its fields looks like the data below", () => {
    const warnings = (text) => findDialect(Buffer.from(text), true, {}).warnings.join();
    const data = ["Al,34\nBo,45\n", "Al,01/02/2024\nBo,13/02/2024\n", "Al,1999\nBo,1985\n", "Al,a@x.org\nBo,b@y.org\n"];
    for (const text of [...data, "Al,Oslo\nBo,Oslo\nCy,Oslo\n", "Al,1,2\nBo,7,9\n"])
      assert.match(warnings(text), /--no-header/, text);
    const clean = ["land,2019,2021\nNO,5,7\n", "land,2020-01-22\nNO,5\n", "q,1,2,3\nx,5,7,9\n", "a,n\nx,NA\ny,2\n"];
    for (const text of [...clean, "#,name\n1,Al\n", "# time,temp\n1,2\n", "a,q1\nx,5\n"])
      assert.equal(warnings(text), "", text);
  });
});

describe("names that are data", () => {
  const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));

  /** Reads the input with the schema that the refusal shows. */
  async function readAsAdvised(input, options) {
    const { message, details } = await read(input, options).then(assert.fail, (error) => error);
    assert.match(message, /names in ratings seem to be data/);
    return (await read(input, { ...options, schema: schemaFile(JSON.parse(/\{.*\}/.exec(details.advice))) })).rows;
  }

  it("are refused, with a schema that reads them as a map [long]", LONG_ONLY, async () => {
    const [{ ratings }] = await readAsAdvised(
      tempFile(JSON.stringify({ ratings: many(10_100, (n) => ({ [`f${n % 2000}`]: n })) })),
    );
    assert.deepEqual([ratings.length, ratings[5999]], [10_100, { f1999: 5999 }]);
  });

  it("are refused in XML too [long]", LONG_ONLY, async () => {
    const [row] = await readAsAdvised(
      rowsXml(`<ratings>${many(50_001, (n) => `<f${n}>${n}</f${n}>`).join("")}</ratings>`),
      { rowTag: "r" },
    );
    assert.equal(row.ratings.f20000, 20_000);
  });

  it("are not assumed in sparse data that fits in memory [long]", LONG_ONLY, async () => {
    const input = tempFile(many(4000, (n) => `{"k${n % 1000}":${n}}\n`).join(""));
    const { rows } = await read(input);
    assert.deepEqual([rows.length, rows[3999].k999, rows[3999].k0], [4000, 3999, null]);
  });

  it("are refused at the top level too", () =>
    assert.rejects(read(tempFile(many(10_000, (n) => `{"f${n}":1}\n`).join(""))), ({ details }) =>
      /jq -c .*"map"/.test(details.advice),
    ));
});

it("JSON that is nested too deeply is not called malformed", async () => {
  const deep = `${'{"a":'.repeat(70)}1${"}".repeat(70)}`;
  for (const text of [deep, `[${deep}]`])
    await assert.rejects(read(tempFile(text)), /\): the nesting of objects and arrays is over the limit of 64 levels$/);
});

it("the code pages of DOS and Windows are read, and a byte that one lacks is an error", async () => {
  const bytes = (text) => Buffer.from(`name;n\n${text};1\n`, "latin1");
  const cases = { cp850: ["M\x81ller \x9d", "Müller Ø"], 437: ["\x94\x9d", "ö¥"], cp932: ["\x93\xfa", "日"] };
  const inexactInNode = {
    "windows-949": ["\x81A", "갂"],
    cp866: ["\x80\x1c", "А\x1c"],
    sjis: ["\x93\xfa\x1c", "日\x1c"],
  };
  for (const [encoding, [raw, text]] of Object.entries({ ...cases, ...inexactInNode }))
    assert.deepEqual((await readCsv(bytes(raw), { encoding })).rows, [[text, 1]]);
  await assert.rejects(readCsv(bytes("\xd5"), { encoding: "cp857" }), /not valid CP857/);
  await assert.rejects(readCsv(bytes("x"), { encoding: "base64" }), { code: "usage" });
});

it("JSON rows of several MiB are read whole, and so are the rows after them [long]", LONG_ONLY, async () => {
  const lengths = [2_500_000, 1, 9_000_000, 2, 3_000_000, 3];
  const { rows } = await read(tempFile(JSON.stringify(lengths.map((length) => ({ s: "x".repeat(length) })))));
  assert.deepEqual(
    rows.map(({ s }) => s.length),
    lengths,
  );
});
