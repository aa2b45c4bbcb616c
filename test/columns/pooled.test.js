import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { expandPooled, lookUpKeys, poolSizeOf } from "#dist/columns/pooled.js";
import { bytesOf, field } from "#dist/columns/types.js";
import { batchFromRows, rowAt } from "#dist/columns/values.js";
import { pooled } from "#dist/formats/parquet/pooling.js";
import { SEEDED } from "../support/changesets.js";
import { fewer } from "../support/long.js";

const TEXT = field("value", "string");
const MAP = field("value", { kind: "map", value: { kind: "string" }, containsNull: true });
const columnOf = (of, values) =>
  batchFromRows(
    [of],
    values.map((value) => ({ value })),
  ).columns[0];
const textsOf = (column) =>
  Array.from(
    { length: column.length },
    (_, row) => rowAt({ fields: [TEXT], columns: [expandPooled(column)] }, row).value,
  );

it("a key's column has each map's value, and the size that it would have when expanded [long]", () => {
  const keys = ["", "a", "ab", "é", "Ã©", "a".repeat(40)];
  const value = fc.option(fc.oneof(fc.constantFrom(...keys), fc.string({ unit: "grapheme" })));
  const map = fc.option(fc.array(fc.tuple(fc.constantFrom(...keys), value)).map((pairs) => new Map(pairs)));
  const property = fc.property(fc.array(map), fc.array(fc.constantFrom(...keys, "absent")), (maps, wanted) => {
    const flat = columnOf(MAP, maps);
    const found = lookUpKeys({ ...flat, children: flat.children.map(pooled) }, wanted);
    const expected = wanted.map((key) => maps.map((each) => each?.get(key) ?? null));
    assert.deepEqual(found.map(textsOf), expected);
    assert.equal(bytesOf(found), bytesOf(expected.map((texts) => columnOf(TEXT, texts))));
  });
  fc.assert(property, { ...SEEDED, numRuns: fewer(500) });
});

it("a pool has each text once, however many there are", () => {
  for (const distinct of [1, 2048, 2049, 9000, 20_000]) {
    const texts = Array.from({ length: 20_000 }, (_, row) => `text ${row % distinct}`);
    const flat = columnOf(TEXT, texts);
    const column = pooled(flat);
    assert.equal(poolSizeOf(column), distinct);
    const { values, offsets } = expandPooled(column);
    assert.deepEqual([values, offsets], [flat.values, flat.offsets]);
  }
});
