// XML as PubMed, DBLP, Stack Exchange, Wikipedia and Apple Health write it.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { parseEntities, resolveReferences } from "../../../dist/formats/xml/entities.js";
import { skipElement } from "../../../dist/formats/xml/oversize.js";
import { manifestOf, refuse, succeed, tempFile, tempPath } from "../../support/cli.js";
import { LONG_ONLY } from "../../support/long.js";
import { readXml as read, rowsXml, struct } from "../../support/records.js";

describe("text with inline markup keeps its words", () => {
  const texts = ["Plain.", "H<sub>2</sub>O at 4 m<sup>2</sup>.", "<i>All in italics</i>"];

  it("with attributes and without", async () => {
    const { rows, summary } = await read(rowsXml(...texts.map((text) => `<a k="x">${text}</a><b>${text}</b>`)));
    assert.deepEqual([rows, summary.warnings], [texts.map((text) => ({ a: { _VALUE: text, _k: "x" }, b: text })), []]);
  });

  it("where every value has markup, and in the row itself", async () => {
    const { rows } = await read(rowsXml(`<a>${texts[1]}</a>`, `<r n="1">one <b>two</b> three</r>`));
    assert.deepEqual([rows[0].a, rows[1]._VALUE], [texts[1], "one <b>two</b> three"]);
  });

  it("where only spaces stand between the markup", async () => {
    const spaced = ["Plain.", "<i>one</i> <b>two</b> <i>three</i>"];
    const { rows } = await read(rowsXml(...spaced.map((text) => `<a k="x">${text}</a><s k="x"><p>1</p> <q>2</q></s>`)));
    assert.deepEqual(
      rows,
      spaced.map((text) => ({ a: { _VALUE: text, _k: "x" }, s: { _k: "x", p: 1, q: 2 } })),
    );
  });

  it("under a stored schema that has fields for the markup", async () => {
    const fields = { a: struct({ _VALUE: "string", sub: "long" }) };
    const { rows, summary } = await read(rowsXml(`<a>${texts[1]}</a>`), { fields });
    assert.deepEqual([rows, summary.dropped], [[{ a: { _VALUE: texts[1], sub: 2 } }], {}]);
  });
});

it("an attribute named value has no empty _VALUE beside it", async () => {
  const { rows, summary } = await read(rowsXml('<m value="1"/><n Value="x">\n</n>'));
  assert.deepEqual([rows, summary.warnings], [[{ m: { _value: 1 }, n: { _Value: "x" } }], []]);
});

it("whitespace is no value of a struct", async () => {
  const input = rowsXml('<a> </a><b k="1">\n </b><t xml:space="preserve"> </t>', '<a><n>7</n></a><b k="2">5</b>');
  assert.deepEqual((await read(input)).rows, [
    { a: { n: null }, b: { _VALUE: null, _k: 1 }, t: { _VALUE: " ", "_xml:space": "preserve" } },
    { a: { n: 7 }, b: { _VALUE: 5, _k: 2 }, t: null },
  ]);
});

it("inference warns of lost zeros and digits, and of nothing else", async () => {
  const input = rowsXml(
    '<zip>00742</zip><s id="1234567890123456789012345"/><v>2.50</v><n>9007199254740993</n><code>007</code>',
    "<v>0.10000000000000001</v><n>0.5</n><code>x</code><big>9007199254740993</big><zero>0</zero>",
  );
  const { warnings } = (await read(input)).summary;
  assert.equal(warnings.length, 2);
  assert.match(warnings[0], /leading zeros: zip\. .*--schema.*--no-infer-types/);
  assert.match(warnings[1], /lose digits: n, s\._id\. /);
  assert.match((await succeed(["schema", input, "--row-tag", "r"])).stderr, /leading zeros: zip/);
});

it("so does reading, where the sample missed them", async () => {
  const input = rowsXml(...Array(50).fill("<zip>10001</zip><n>0.5</n>"), "<zip>00742</zip><n>9007199254740993</n>");
  for (const options of [{ samplingRatio: 1e-6 }, { fields: { zip: "long", n: "double" } }])
    assert.match((await read(input, options)).summary.warnings.join("\n"), /zeros: zip\..*\n.*lose digits: n\./);
});

it("references to control characters are kept, with a warning", async () => {
  const input = rowsXml(
    '<r a="x&#x0E;y"/>',
    "<b>&#1;&#xD83D;&#xDE00;<![CDATA[&#2;]]></b>",
    "<b>\x03</b>",
    "<b>&#9;.</b>",
  );
  const { rows, summary } = await read(input);
  assert.deepEqual(
    rows.map(({ _a, b }) => _a ?? b),
    ["x\x0ey", "\x01😀&#2;", "\x03", "\t."],
  );
  assert.deepEqual(summary.warnings, ["kept control characters, which XML forbids, in 3 records"]);
  await assert.rejects(read(rowsXml("<a>&#0;</a>")), /invalid character entity/);
});

describe("--entities", () => {
  const input = tempFile(
    '<!DOCTYPE all SYSTEM "names.dtd"><all by="&eacute;"><r k="&q;"><a>Ren&eacute;e &co;</a></r></all>',
  );
  const dtd = (text) => tempFile(text, "names.dtd");
  const NAMES = `<!-- <!ENTITY eacute "no"> --><!ENTITY % p "x"><!ENTITY eacute "&#233;" ><!ENTITY q '"'>
    <!ENTITY co "&#38;#38; Ci&eacute;"><!ENTITY file SYSTEM "other.txt"><!ENTITY bold "<b/>">`;

  it("is what the error asks for, by the DTD's name", () => {
    const bare = tempFile('<!DOCTYPE all PUBLIC "-//X" "names.dtd"><all><r><a>&eacute;</a></r></all>');
    return refuse(["records", bare, tempPath(), "--row-tag", "r"], 1, /&eacute; needs the DTD names\.dtd.*--entities/);
  });

  it("reads plain entities, and the manifest knows them by their content", async () => {
    const { rows, out } = await read(input, { entities: dtd(NAMES) });
    assert.deepEqual(rows, [{ _k: '"', a: "Renée & Cié" }]);
    assert.match(manifestOf(out).options.entities, /^[\da-f]{64}$/);
    await succeed(["schema", input, "--row-tag", "r", "--entities", dtd(NAMES)]);
  });

  it("leaves out files and markup", async () => {
    assert.deepEqual([...parseEntities(NAMES).keys()], ["eacute", "q", "co"]);
    await assert.rejects(read(rowsXml("<a>&file;</a>"), { entities: dtd(NAMES) }), /&file; is not among the plain/);
  });

  it("refuses what expands without bound", () => {
    const levels = Array.from({ length: 30 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`);
    assert.throws(() => parseEntities(`<!ENTITY e0 "ha">${levels.join("")}`), /&e3; expands by more than the limit/);
    assert.throws(() => parseEntities('<!ENTITY a "&b;"><!ENTITY b "&a;">'), /refers to itself/);
    const long = parseEntities(`<!ENTITY a "${"x".repeat(1000)}">`);
    assert.throws(() => resolveReferences("&a;".repeat(20_000), long), /over the limit of 16 MiB/);
  });
});

describe("a record over 16 MiB", () => {
  const large = "x".repeat(17 << 20);
  const around = (record) => tempFile(gzipSync(`<all><r n="1"/>\n${record}\n<r n="x"/><r n="3"/></all>`, { level: 1 }));
  const fields = { _n: "long" };

  it("is skipped and counted, wherever its bulk is [long]", LONG_ONLY, async () => {
    for (const record of [`<r><r/><t>${large}</t></r>`, `<r n="${large}"/>`]) {
      const { rows, rejected } = await read(around(record), { fields, onError: "skip", sliceBytes: 1 << 22 });
      assert.deepEqual(
        [rows, rejected.map(({ line }) => line)],
        [
          [{ _n: 1 }, { _n: 3 }],
          [2, 3],
        ],
      );
      assert.deepEqual([rejected[0].reason, rejected[0].xml.length], ["this <r> is over the limit of 16 MiB", 1001]);
    }
  });

  it("is skipped even if no other is left to infer from [long]", LONG_ONLY, async () => {
    const { summary, types } = await read(tempFile(`<r>${large}</r>`), { onError: "skip" });
    assert.deepEqual([summary.rows, summary.skipped, types], [0, 1, "_corrupt_record string"]);
  });

  it("fails by default, and in every mode if it never closes [long]", LONG_ONLY, async () => {
    await assert.rejects(read(around(`<r>${large}</r>`)), /line 2 .*over the limit/);
    await assert.rejects(read(around(`<r>${large}`), { onError: "skip" }), /ends within a <r> of over 16 MiB/);
  });

  it("has its end found however the text is cut", () => {
    const record = `<r a='/>' b=">"><!-- </r> --><rr></rr><r/><r x="1" ><![CDATA[</r>]]></r><?p </r> ?></r >`;
    const text = Buffer.from(`${record}<r></r>`);
    for (let cut = 5; cut < text.length; cut++) {
      const state = { name: "r", depth: 0, until: "" };
      let at = skipElement(text.subarray(0, cut), 0, state);
      if (state.depth > 0 || state.until !== "") at = skipElement(text, at, state);
      assert.deepEqual([at, state.depth], [record.length, 0], `cut at ${cut}`);
    }
  });
});
