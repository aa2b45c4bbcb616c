import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { convert } from "osm-changesets";
import { bzip2 } from "../support/bzip2-writer.js";
import { changeset, osm, row } from "../support/changesets.js";
import {
  converted,
  manifestOf,
  readJsonLines,
  refuse,
  runJson,
  SAMPLE,
  succeed,
  tempFile,
  tempPath,
} from "../support/cli.js";
import { readIds, readRows } from "../support/duckdb.js";
import { fewer, LONG, LONG_ONLY } from "../support/long.js";
import { NEEDS_SHELL } from "../support/system.js";

const CLEAN = `<?xml version="1.0" encoding="UTF-8"?>
<osm version="0.6">
 <changeset id="12" created_at="2020-01-02T03:04:05Z" closed_at="2020-01-02T04:00:00Z" open="false" uid="7" min_lat="0.0000500" num_changes="3" comments_count="0">
  <tag k="comment" v="café ½"/>
 </changeset>
</osm>
`;
const CLEAN_ROW = row({
  id: 12,
  closed_at: Date.UTC(2020, 0, 2, 4),
  open: false,
  uid: 7,
  min_lat: 0.00005,
  num_changes: 3,
  comments_count: 0,
  tags: { comment: "café ½" },
});
const declared = (encoding) => CLEAN.replace("UTF-8", encoding);
const utf16 = Buffer.from(`\ufeff${declared("UTF-16")}`, "utf16le");

let casesTried = 0;
/** The reference engine's large buffers cost a full garbage collection, so the short run gives it every fifth case. */
const enginesToTry = () => (LONG || casesTried++ % 5 === 0 ? ["fast", "reference"] : ["fast"]);

/** Both engines must give `rows`. Returns the summary's warnings. */
async function expectRows(content, rows, options) {
  const [input, warnings] = [tempFile(content), []];
  for (const engine of enginesToTry()) {
    const out = tempPath();
    warnings.push((await convert(input, out, { engine, threads: 1, ...options })).warnings);
    assert.deepEqual(await readRows(out), rows);
  }
  for (const ofReference of warnings.slice(1)) assert.deepEqual(ofReference, warnings[0]);
  return warnings[0];
}

async function expectRefusal(content, message, options) {
  for (const engine of enginesToTry()) {
    const error = await convert(tempFile(content), tempPath(), { engine, threads: 1, ...options }).then(
      assert.fail,
      (caught) => caught,
    );
    assert.match(`${error.message}\n${error.details.advice}`, message);
  }
}

describe("a file as people save it gives the clean file's row [long]", () => {
  const variants = {
    "a byte-order mark": `\ufeff${CLEAN}`,
    "a byte-order mark, in bzip2": bzip2(`\ufeff${CLEAN}`),
    "UTF-16": utf16,
    "UTF-16, big-endian": Buffer.from(utf16).swap16(),
    "UTF-16 without a mark": utf16.subarray(2),
    "UTF-16 in bzip2": bzip2(Buffer.concat([utf16, Buffer.from(" ".repeat(70_000), "utf16le")]), {
      blockBytes: 30_001,
    }),
    "UTF-8 that claims to be UTF-16": declared("utf-16"),
    "ISO-8859-1": Buffer.from(declared("ISO-8859-1"), "latin1"),
    "gzip of several members, padded": Buffer.concat([
      gzipSync(CLEAN.slice(0, 99)),
      gzipSync(CLEAN.slice(99)),
      Buffer.alloc(3e6),
    ]),
    "CR LF": CLEAN.replaceAll("\n", "\r\n"),
    "one long line": CLEAN.replace(/\n */g, ""),
    "single quotes": CLEAN.replaceAll('"', "'"),
    "spaces around =": CLEAN.replace(/(id|v)="/g, '$1 = "'),
    "blank lines before the declaration": `\n\n  ${CLEAN}`,
    "no declaration": CLEAN.slice(CLEAN.indexOf("<osm")),
    "a DOCTYPE": CLEAN.replace("<osm", '<!DOCTYPE osm SYSTEM "osm.dtd" [<!ELEMENT osm ANY>]><osm'),
    "comments and CDATA": `${CLEAN.replace(/\n (?=<| <)/g, "<!-- <a> --><![CDATA[ ]]>")}<!-- end -->`,
    "a default namespace": CLEAN.replace(/<(osm|changeset)/g, '<$1 xmlns="urn:osm"'),
    "end tags": CLEAN.replace("/>", "></tag >"),
    "a boolean in capitals": CLEAN.replace("false", "FALSE"),
    "padded numbers": CLEAN.replace('"12"', '" 0012 "').replace('"3"', '"+3"'),
    "an exponent": CLEAN.replace("0.0000500", "5.0e-05"),
    "a time with an offset": CLEAN.replace("03:04:05Z", "08:34:05+05:30"),
    "a time with a fraction": CLEAN.replace("05Z", "05.000000Z"),
    "a time with a space and no zone": CLEAN.replace("T03:04:05Z", " 03:04:05"),
    "the API's changes_count": CLEAN.replace("num_changes", "changes_count"),
    "osmium's bounds": CLEAN.replace(" <changeset", '<bounds minlat="1"/><changeset'),
  };
  for (const [what, content] of Object.entries(variants))
    it(what, async () => assert.deepEqual(await expectRows(content, [CLEAN_ROW]), []));

  it("Windows-1252", () =>
    expectRows(Buffer.from(declared("windows-1252").replace("½", "\x80\x9f"), "latin1"), [
      { ...CLEAN_ROW, tags: { comment: "café €Ÿ" } },
    ]));
});

describe("values [long]", () => {
  it("are normalised as XML says", () => {
    const children =
      '<tag k="raw" v="a\r\nb\tc"/><tag k="ref" v="a&#13;&#10;&#9;"/><discussion><comment><text>a\r\nb\r"\t"</text></comment></discussion>';
    const discussion = [{ id: null, date: null, uid: null, text: 'a\nb\n"\t"' }];
    return expectRows(
      osm(changeset(1, "", children)),
      [row({ id: 1, tags: { raw: "a b c", ref: "a\r\n\t" }, discussion })],
      { discussions: true },
    );
  });

  it("that are odd but real are kept", async () => {
    const long = "ü &amp; ".repeat(20_000);
    const children = `<tag k="" v=""/><tag k="__proto__" v="x"/><discussion><comment><text>${long}</text></comment></discussion>`;
    const box = { min_lat: 95.5, min_lon: -214.7483648, max_lat: -0, max_lon: 214.7483647 };
    const attributes = 'min_lat="95.5" min_lon="-214.7483648" max_lat="-0.0000000" max_lon="214.7483647"';
    const xml = osm(
      changeset(0, attributes, children) + changeset("9223372036854775807", "", "", "2020-01-02T03:04:05.1239Z"),
    );
    const discussion = [{ id: null, date: null, uid: null, text: "ü & ".repeat(20_000) }];
    const tags = Object.fromEntries([
      ["", ""],
      ["__proto__", "x"],
    ]);
    const rows = [
      row({ id: 0, ...box, tags, discussion }),
      row({ id: 2n ** 63n - 1n, created_at: Date.UTC(2020, 0, 2, 3, 4, 5, 124), discussion: null }),
    ];
    assert.deepEqual(await expectRows(xml, rows, { discussions: true }), []);
  });

  it("with a control character or a repeated key are kept, with a warning", async () => {
    const xml = osm(
      changeset(1, "", '<tag k="a" v="\x01"/>') +
        changeset(2, "", '<tag k="bot" v="1"/><tag k="b" v="2"/><tag k="bot" v="3"/>'),
    );
    assert.deepEqual(
      await expectRows(xml, [row({ id: 1, tags: { a: "\x01" } }), row({ id: 2, tags: { bot: "3", b: "2" } })]),
      [
        "kept raw control characters, which XML forbids, in 1 changeset (the first is 1)",
        "kept the last value of a repeated tag key in 1 changeset (the first is 2)",
      ],
    );
  });

  it("that are unknown are skipped and named once", async () => {
    const map =
      '<node id="1" lat="1" lon="2"/><way id="1"><nd ref="1"/></way><relation id="1" odd="1"><member ref="1"/></relation>';
    const xml = osm(
      [1, 2].map((id) => changeset(id, 'color="red"', id === 1 ? "<note><b/></note>" : "")).join("") + map,
    );
    assert.deepEqual(await expectRows(xml, [row({ id: 1 }), row({ id: 2 })]), [
      "skipped unknown attributes and elements: changeset/note, changeset@color, osm/node, osm/relation, osm/way",
    ]);
  });
});

describe("an invalid record [long]", () => {
  const invalid = [
    ['<changeset created_at="2020-01-02T03:04:05Z"/>', /the attribute id is missing/],
    ['<changeset id="5"/>', /changeset 5: the attribute created_at is missing/],
    [
      changeset(5, "", "", "2021-02-30T00:00:00Z"),
      /created_at="2021-02-30T00:00:00Z" is not a date and time that exists/,
    ],
    [changeset(5, "", "", "03/04/2020"), /created_at="03\/04\/2020" is ambiguous/],
    [changeset(5, 'uid="x"'), /uid="x" is not a whole number/],
    [changeset(5, 'uid=""'), /uid="" is not a whole number/],
    [changeset(5, 'num_changes="2147483648"'), /does not fit in 32 bits/],
    [changeset("9223372036854775808"), /does not fit in 64 bits/],
    [changeset(5, 'min_lat="1,5"'), /min_lat="1,5" is ambiguous/],
    [changeset(5, 'min_lat="1e999"'), /is not a number/],
    [changeset(5, 'open="yes"'), /open="yes" is neither true nor false/],
    [changeset(5, "", '<tag k="a"/>'), /the attribute v of a <tag> is missing/],
    [changeset(5, "", 'tag k="a" v="b"/>'), /stray text/],
    [changeset(5, "", changeset(6)), /contains another <changeset>/],
  ];
  for (const [xml, message] of invalid) it(`is refused: ${xml}`, () => expectRefusal(osm(xml), message));

  const input = tempFile(osm([changeset(1), ...invalid.map(([xml]) => xml), changeset(9)].join("\n")));

  it("is named with its file, position, id, attribute and value", () => {
    const path = tempFile(osm(changeset(5, 'uid="x"')));
    return refuse(
      ["convert", path, tempPath()],
      1,
      /^error: .*in\.osm, line 3 \(byte 59 of the XML\): changeset 5: uid="x" is not a whole number\n.*--on-error skip/,
    );
  });

  it("is skipped by --on-error skip, until a clean run", async () => {
    for (const flags of [[], ["--slice-bytes", "100"], ["--engine", "reference"]]) {
      const { out, summary } = await converted(input, "--on-error", "skip", ...flags);
      const rejected = readJsonLines(readFileSync(join(out, "_rejected.jsonl")));
      assert.deepEqual([await readIds(out), summary.skipped], [[1, 9], invalid.length]);
      assert.deepEqual(
        rejected.map(({ xml, line, file }) => [xml, line, file]),
        invalid.map(([xml], index) => [xml, index + 4, input]),
      );
      assert.equal(rejected[4].reason, 'uid="x" is not a whole number');
      await succeed(["convert", tempFile(CLEAN), out]);
      assert.throws(() => readFileSync(join(out, "_rejected.jsonl")), { code: "ENOENT" });
    }
  });

  it("cannot put control sequences on the terminal", async () => {
    const { stderr } = await refuse(
      ["convert", tempFile(osm(changeset(5, 'uid="\x1b[2J\u009b"'))), tempPath()],
      1,
      /uid="\\u001b\[2J\\u009b"/,
    );
    assert.doesNotMatch(stderr, /[\x1b\x9b]/);
  });
});

describe("what cannot be read is named, and never skipped [long]", () => {
  const bytes = (text) => Buffer.from(text, "latin1");
  const cases = {
    "an empty file": ["", /the input is empty/],
    "empty gzip": [gzipSync(""), /the input is empty/],
    zip: [bytes("PK\x03\x04..."), /looks like a zip archive.*\n.*unzip -p/],
    xz: [bytes("\xfd7zXZ\0..."), /looks like xz data.*\n.*xz -dc/],
    zstd: [bytes("\x28\xb5\x2f\xfd..."), /looks like zstd data.*\n.*zstd -dc/],
    PBF: [bytes("\0\0\0\x0d\x0a\x09OSMHeader"), /OSM PBF file.*\n.*elements/],
    JSON: [gzipSync(' {"changesets": []}'), /looks like JSON/],
    HTML: ["<!DOCTYPE html><html><body>404<br>", /an HTML page.*\n.*error or login page/],
    XHTML: ['<?xml version="1.0"?><!-- x --><html/>', /an HTML page/],
    osmChange: ['<osmChange version="0.6"/>', /an osmChange file/],
    CSV: ["id,created_at\n", /is not XML: it starts with "id,created_at/],
    "a map extract": [osm('<bounds/><node id="1" lat="1" lon="2"/>'), /map extract: it contains no changesets/],
    "another root": ["<books/>", /the root element is <books>/],
    "invalid UTF-8": [bytes(CLEAN), /line 3 .*invalid UTF-8 after ".*caf"\n.*encoding=/],
    "broken UTF-16": [Buffer.from(`\ufeff${CLEAN.replace("½", "\ud800")}`, "utf16le"), /not valid UTF-16LE/],
    "an unknown encoding": [declared("klingon"), /unknown encoding "klingon"/],
    "an HTML entity": [CLEAN.replace("½", "&nbsp;"), /malformed XML: invalid character entity \(&nbsp\)/],
    "a repeated attribute": [CLEAN.replace('uid="7"', 'uid="7" uid="8"'), /the attribute uid is repeated/],
    "a raw < in a value": [CLEAN.replace("½", "<3"), /raw </],
    "entity definitions": [
      CLEAN.replace("<osm", '<!DOCTYPE osm [<!ENTITY a "aaaa">]><osm'),
      /DOCTYPE defines entities/,
    ],
    "deep nesting in a record": [osm(changeset(1, "", "<a>".repeat(63) + "</a>".repeat(63))), /limit of 64 levels/],
    "unclosed elements in a record": [`<osm><changeset id="1">${"<a>".repeat(1e5)}`, /limit of 64 levels/],
    "unclosed records": [osm('<changeset id="1">'.repeat(1e4)), /limit of 64 levels/],
    "deep nesting outside": [osm("<a>".repeat(1e5)), /limit of 64 levels/],
    "too many partitions": [
      osm(Array.from({ length: 1001 }, (_, id) => changeset(id, "", "", `${2000 + id}-01-01T00:00:00Z`)).join("")),
      /limit of 1,000\n.*--partition-by/,
    ],
    "gzip with data after padding": [
      Buffer.concat([gzipSync(CLEAN), Buffer.alloc(9), gzipSync("<lost/>")]),
      /not gzip/,
    ],
  };
  for (const [what, [content, message]] of Object.entries(cases))
    it(what, () => expectRefusal(content, message, { onError: "skip" }));

  it("a record over 16 MiB", LONG_ONLY, () => {
    const xml = osm(changeset(1, "", `<tag k="a" v="${"x".repeat(16 << 20)}"/>`));
    return expectRefusal(gzipSync(xml), /line 3 .*over the limit of 16 MiB/, { onError: "skip" });
  });

  it("but what is just within the limits is read", LONG_ONLY, async () => {
    const value = "x".repeat((16 << 20) - 100);
    const xml = osm(
      changeset(1, "", "<a>".repeat(62) + "</a>".repeat(62)) + changeset(2, "", `<tag k="a" v="${value}"/>`),
    );
    await expectRows(xml, [row({ id: 1 }), row({ id: 2, tags: { a: value } })], { sliceBytes: 1 << 20 });
  });
});

describe("a stream [long]", () => {
  it("on standard input is read", async () => {
    const [out, input] = [tempPath(), LONG ? readFileSync(SAMPLE) : bzip2(CLEAN)];
    assert.equal((await runJson(["convert", "-", out], { input })).rows, LONG ? 5000 : 1);
    assert.deepEqual([manifestOf(out).source.name, manifestOf(out).source.size], ["stdin", input.length]);
    assert.equal((await runJson(["convert", "-", out, "--if-changed"], { input })).unchanged, false);
  });

  it("from a named pipe is read, even if its writer comes late", NEEDS_SHELL, async () => {
    const pipe = tempPath("pipe");
    execFileSync("mkfifo", [pipe]);
    spawn("sh", ["-c", 'sleep 1; cat "$0" > "$1"', SAMPLE, pipe]);
    assert.equal((await converted(pipe)).summary.rows, 5000);
  });

  it("that expands ten-thousandfold is read to its end", async () => {
    const blanks = bzip2(Buffer.alloc(5e6, " "), { blockBytes: 5e6, codeBits: (symbol) => (symbol < 2 ? 2 : 9) });
    const [head, tail] = osm(`${changeset(1)}|${changeset(2)}`).split("|");
    const input = tempFile(Buffer.concat([bzip2(head), ...Array(fewer(40)).fill(blanks), bzip2(tail)]));
    assert.deepEqual(await readIds((await converted(input, "--slice-bytes", "500")).out), [1, 2]);
  });
});
