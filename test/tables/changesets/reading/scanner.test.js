import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { convert } from "osm-changesets";
import { generateDump } from "#generators/dump.js";
import { bzip2, bzip2Streams } from "../../../support/bzip2-writer.js";
import { changeset, documents, iso, osm, SEEDED } from "../../../support/changesets.js";
import { tempFile, tempPath } from "../../../support/cli.js";
import { readRows } from "../../../support/duckdb.js";
import { readByReference, readFast } from "../../../support/in-process.js";
import { fewer, LONG } from "../../../support/long.js";

const packings = fc.oneof(
  fc.constant((xml) => Buffer.from(xml)),
  fc.constant((xml) => gzipSync(xml)),
  fc.integer({ min: 20, max: 3000 }).map((blockBytes) => (xml) => bzip2(xml, { blockBytes })),
  fc.integer({ min: 200, max: 3000 }).map((size) => (xml) => bzip2Streams(xml, size, { blockBytes: size - 7 })),
);

const CUT_STEP = LONG ? 1 : 13;

describe("the fast engine", () => {
  it("equals the reference engine, in any style and however it is sliced [long]", () => {
    const property = fc.asyncProperty(
      documents(),
      packings,
      fc.integer({ min: 16, max: 4000 }),
      async ({ xml }, pack, sliceBytes) => {
        const bytes = pack(xml);
        assert.deepEqual((await readFast(bytes, sliceBytes)).rows, await readByReference(bytes));
      },
    );
    return fc.assert(property, { ...SEEDED, numRuns: fewer(120) });
  });

  it("and the reference engine write the model's rows [long]", () => {
    const property = fc.asyncProperty(
      documents(120),
      packings,
      fc.integer({ min: 300, max: 9000 }),
      async ({ xml, rows }, pack, sliceBytes) => {
        const input = tempFile(pack(xml));
        for (const engine of ["fast", "reference"]) {
          const out = tempPath();
          await convert(input, out, { engine, sliceBytes, threads: 2, keepUser: true, discussions: true });
          assert.deepEqual(await readRows(out), rows);
        }
      },
    );
    return fc.assert(property, { ...SEEDED, numRuns: fewer(8) });
  });

  it("loses and repeats no row at a cut at any byte [long]", async () => {
    const decoy = changeset(99);
    const xml = osm(
      [
        `<bound box="1"/>${changeset(1)}<!-- ${decoy} -->`,
        changeset(
          2,
          "",
          `<tag k="é" v="&lt;changeset 道"/><discussion><comment><text><![CDATA[${decoy}]]></text></comment></discussion>`,
        ),
        `<?note ${decoy}?><way id="1"><nd ref="1"/></way>${changeset(3)}`,
      ].join("\n"),
    );
    for (const bytes of [
      Buffer.from(xml),
      bzip2(xml, { blockBytes: 61 }),
      bzip2Streams(xml, 150, { blockBytes: 143 }),
    ]) {
      const expected = await readByReference(bytes);
      assert.deepEqual(
        expected.map(({ id }) => id),
        [1n, 2n, 3n],
      );
      for (let cut = 1; cut <= bytes.length; cut += CUT_STEP)
        assert.deepEqual((await readFast(bytes, cut)).rows, expected, `cut at ${cut}`);
    }
  });

  it("is not misled by a block's magic inside compressed data [long]", async () => {
    // A block lists the bytes that it uses as bit masks. These are the bytes whose masks spell the magic.
    const spelling = [0x3141, 0x5926, 0x5359].flatMap((mask, range) =>
      [...Array(16).keys()].filter((low) => mask & (0x8000 >> low)).map((low) => 0x20 + range * 16 + low),
    );
    const [before, after] = osm(`${changeset(1)}<!--|-->${changeset(2)}`).split("|");
    const bytes = Buffer.concat([before, spelling, after].map((part) => bzip2(part)));
    const bits = [...bytes].map((byte) => byte.toString(2).padStart(8, "0")).join("");
    assert.equal(bits.split((0x314159265359).toString(2).padStart(48, "0")).length - 1, 4, "three blocks and a decoy");
    for (let cut = 1; cut <= bytes.length; cut += CUT_STEP) {
      assert.deepEqual(
        (await readFast(bytes, cut)).rows.map(({ id }) => id),
        [1n, 2n],
      );
    }
  });

  it("reports an error at the same line and byte, however it is sliced", async () => {
    const lines = Array.from({ length: 40 }, (_, index) => changeset(index, index === 30 ? 'uid="x"' : ""));
    const xml = osm(lines.join("\n"));
    const message = `in, line 33 (byte ${xml.indexOf(lines[30]).toLocaleString("en")} of the XML): changeset 30: uid="x" is not a whole number`;
    await assert.rejects(readByReference(Buffer.from(xml)), { message });
    for (const bytes of [Buffer.from(xml), bzip2(xml, { blockBytes: 100 })]) {
      for (const sliceBytes of [7, 100, 333, 1e6]) await assert.rejects(readFast(bytes, sliceBytes), { message });
    }
  });
});

describe("the scanner", () => {
  it("takes every record of a dump itself", async () => {
    const { rows, declined } = await readFast(Buffer.from([...generateDump(3000)].join("")));
    assert.deepEqual([rows.length, declined], [3000, 0]);
  });

  it("takes discussions and the API's spelling, and an unknown attribute after the first", async () => {
    const discussion =
      '<discussion><comment id="1" date="2020-01-02T03:04:05Z"><text>a\n&amp; b</text></comment></discussion>';
    const body = [1, 2, 3].map((id) => changeset(id, "changes_count='4' created_count='1'", discussion));
    assert.equal((await readFast(Buffer.from(osm(body.join(""))))).declined, 1);
  });

  it("skips unknown attributes with long names, and tells apart names that start alike", async () => {
    const names = ["num_created_nodes", "num_created_nodes_2", "num_created_relations", "n".repeat(63)];
    const all = names.map((name) => `${name}="1"`).join(" ");
    const body = [1, 2, 3].map((id) => changeset(id, `${all} uid="7"`)).join("");
    const { rows, declined } = await readFast(Buffer.from(osm(body + changeset(4, 'num_created_nodez="1"'))));
    assert.deepEqual([rows.map(({ uid }) => uid), declined], [[7n, 7n, 7n, null], 2]);
    await assert.rejects(
      readFast(Buffer.from(osm(body + changeset(4, `${all} ${names[1]}="2"`)))),
      /num_created_nodes_2/,
    );
  });

  it("knows every day's date [long]", async () => {
    const days = Array.from({ length: 49_000 }, (_, day) => day * 86_400_000 + ((day * 7919) % 86_400) * 1000).filter(
      (_, day) => LONG || day % 11 === 0,
    );
    const { rows, declined } = await readFast(
      Buffer.from(osm(days.map((time, id) => changeset(id, "", "", iso(time))).join(""))),
    );
    assert.deepEqual([rows.map((row) => Number(row.created_at)), declined], [days, 0]);
  });

  it("accepts exactly the UTF-8 that is valid", async () => {
    const [before, after] = osm(changeset(1, 'user="|"'))
      .split("|")
      .map((part) => Buffer.from(part));
    for (const lead of [0x80, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xe1, 0xed, 0xef, 0xf0, 0xf3, 0xf4, 0xf5, 0xff]) {
      for (const second of [0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0]) {
        for (const rest of [[], [0x80], [0xbf, 0xbf]]) {
          const bytes = Buffer.from([lead, second, ...rest]);
          const reading = readFast(Buffer.concat([before, bytes, after]));
          if (!Buffer.from(bytes.toString()).equals(bytes)) await assert.rejects(reading, /invalid UTF-8/);
          else
            assert.deepEqual(await reading.then(({ rows, declined }) => [rows[0].user, declined]), [
              bytes.toString(),
              0,
            ]);
        }
      }
    }
  });
});
