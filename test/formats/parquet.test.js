// The encoder, judged by DuckDB, and the decoder, which must undo it.
import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { serializeThrift } from "parquetjs-lite/lib/util.js";
import { batchFromRows, rowAt } from "../../dist/columns/values.js";
import { decodeRowGroup } from "../../dist/formats/parquet/decode.js";
import { encodeRowGroup, findUniqueStrings } from "../../dist/formats/parquet/encode.js";
import { ParquetFileWriter } from "../../dist/formats/parquet/file-writer.js";
import { boundsOf, decodeFooter } from "../../dist/formats/parquet/footer.js";
import { locateAlone } from "../../dist/formats/parquet/group-location.js";
import { ENUMS, readStruct, struct, writeStruct } from "../../dist/formats/parquet/thrift.js";
import { SEEDED } from "../support/changesets.js";
import { tempFile } from "../support/cli.js";
import { literal, sql } from "../support/duckdb.js";
import { fewer } from "../support/long.js";
import { asFile, stored } from "../support/row-groups.js";

const SCALARS = {
  boolean: fc.boolean(),
  int8: fc.integer({ min: -128, max: 127 }),
  int16: fc.integer({ min: -32768, max: 32767 }),
  int32: fc.integer(),
  int64: fc.oneof(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), fc.bigInt({ min: 0n, max: 99n })),
  float: fc.float(),
  double: fc.double(),
  string: fc.oneof(
    fc.string({ unit: "binary", maxLength: 4 }),
    fc.nat(300).map((length) => "x".repeat(length)),
  ),
};

const { field } = fc.letrec((tie) => ({
  field: fc.record({ type: tie("type"), nullable: fc.boolean() }),
  type: fc.oneof(
    { maxDepth: 3 },
    fc.record({ kind: fc.constantFrom(...Object.keys(SCALARS)) }),
    tie("field").map(({ type, nullable }) => ({ kind: "list", element: type, containsNull: nullable })),
    tie("field").map(({ type, nullable }) => ({ kind: "map", value: type, containsNull: nullable })),
    fc
      .array(tie("field"), { minLength: 1, maxLength: 3 })
      .map((all) => ({ kind: "struct", fields: all.map((each, index) => ({ ...each, name: `f${index}` })) })),
  ),
}));

function valuesOf({ type, nullable }) {
  const inner = (child) => valuesOf({ type: child, nullable: type.containsNull });
  const nested = {
    list: () => fc.array(inner(type.element), { maxLength: 3 }),
    map: () =>
      fc
        .array(fc.tuple(fc.constantFrom("a", "b", ""), inner(type.value)), { maxLength: 3 })
        .map((pairs) => new Map(pairs)),
    struct: () =>
      fc.record(Object.fromEntries(type.fields.map((each) => [each.name, valuesOf(each)])), { noNullPrototype: true }),
  };
  const values = SCALARS[type.kind] ?? nested[type.kind]();
  return nullable ? fc.option(values, { freq: 3 }) : values;
}

/** Runs of a few values, so that dictionaries, run lengths and bit packing all occur. */
const tables = field.chain((each) =>
  fc
    .tuple(
      fc.array(valuesOf(each), { minLength: 1, maxLength: 150, size: "max" }),
      fc.array(fc.tuple(fc.nat(), fc.constantFrom(1, 1, 1, 2, 9, 70)), { maxLength: 60, size: "max" }),
    )
    .map(([values, repeats]) => ({
      fields: [{ ...each, name: "c" }],
      rows: [...values, ...repeats.flatMap(([index, count]) => Array(count).fill(values[index % values.length]))].map(
        (c) => ({ c }),
      ),
    })),
);

function asDuckDbGives(value) {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (Array.isArray(value)) return value.map(asDuckDbGives);
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(
    [...(value instanceof Map ? value : Object.entries(value))].map(([key, inner]) => [key, asDuckDbGives(inner)]),
  );
}

it("writes any nesting of any type so that DuckDB and the decoder get the same values [long]", () => {
  const encodings = fc.record({
    compression: fc.constantFrom("zstd", "snappy", "gzip", "none"),
    delta: fc.subarray(["c"]),
    plain: fc.subarray(["c"]),
    uniqueStrings: fc.subarray(['["c"]']),
  });
  const property = fc.asyncProperty(tables, encodings, async ({ fields, rows }, encoding) => {
    const group = encodeRowGroup(batchFromRows(fields, rows), encoding);
    const some = [...rows.keys()].filter((row) => row % 7 === 3);
    const part = decodeRowGroup(stored(group), fields, some);
    assert.deepEqual(
      some.map((_, row) => rowAt(part, row)),
      some.map((row) => rows[row]),
    );
    const decoded = decodeRowGroup(stored(group), fields);
    assert.deepEqual(
      rows.map((_, row) => rowAt(decoded, row)),
      rows,
    );
    assert.deepEqual(
      await sql(`from read_parquet(${literal(tempFile(asFile(group), "t.parquet"))})`),
      rows.map(asDuckDbGives),
    );
  });
  return fc.assert(property, { ...SEEDED, numRuns: fewer(250) });
});

it("reads back decimals", () => {
  const fields = [{ name: "c", type: { kind: "decimal", precision: 38, scale: 2 }, nullable: true }];
  const rows = [-(10n ** 37n), null, 258n].map((c) => ({ c }));
  const decoded = decodeRowGroup(stored(encodeRowGroup(batchFromRows(fields, rows), { compression: "none" })), fields);
  assert.deepEqual(
    rows.map((_, row) => rowAt(decoded, row)),
    rows,
  );
});

it("writes the same bytes whatever it encoded before [long]", () => {
  const encode = ({ fields, rows }) =>
    asFile(encodeRowGroup(batchFromRows(fields, rows), { compression: "none", delta: ["c"] }));
  const property = fc.property(tables, tables, (table, other) => {
    const first = encode(table);
    encode(other);
    assert.deepEqual(encode(table), first);
  });
  fc.assert(property, { ...SEEDED, numRuns: fewer(60) });
});

it("gives true bounds, or none", () => {
  function bounds(kind, values, read) {
    const batch = batchFromRows(
      [{ name: "c", type: { kind }, nullable: true }],
      values.map((c) => ({ c })),
    );
    const found = boundsOf(decodeFooter(encodeRowGroup(batch, { compression: "none" }).footer).row_groups[0], "c");
    return found && [read(found.min), read(found.max)];
  }
  const double = (bytes) => bytes.readDoubleLE();
  assert.deepEqual(
    bounds("int64", [5n, null, -(2n ** 63n), 7n], (bytes) => bytes.readBigInt64LE()),
    [-(2n ** 63n), 7n],
  );
  assert.deepEqual(
    bounds("int16", [-3, 2, null], (bytes) => bytes.readInt32LE()),
    [-3, 2],
  );
  assert.deepEqual(bounds("double", [2.5, -1.5, null], double), [-1.5, 2.5]);
  assert.deepEqual(bounds("double", [0], double), [-0, 0]);
  assert.equal(bounds("double", [1, Number.NaN, 2], double), undefined);
  assert.equal(bounds("int32", [null], double), undefined);
  assert.deepEqual(bounds("string", ["b", "é", "ab", "abc", "z"], String), ["ab", "é"]);
  assert.deepEqual(bounds("string", ["b", "b", "a", "b", "b", "a"], String), ["a", "b"]);
  assert.equal(bounds("string", ["a", "z".repeat(300)], String), undefined);
});

it("keeps offsets beyond 4 GiB in a footer", async () => {
  const group = encodeRowGroup(batchFromRows([{ name: "c", type: { kind: "int32" }, nullable: false }], [{ c: 1 }]), {
    compression: "none",
    plain: ["c"],
  });
  const sink = {
    bytes: 0,
    async append(...parts) {
      this.bytes += 5e9;
      this.last = parts[0];
    },
  };
  const writer = new ParquetFileWriter(sink);
  await writer.append(group);
  await writer.append(group);
  await writer.finish();
  assert.deepEqual(
    decodeFooter(sink.last).row_groups.map(({ columns }) => Number(columns[0].meta_data.data_page_offset)),
    [4, 5e9],
  );
});

it("writes and reads Thrift as parquetjs-lite's own protocol does", () => {
  const count = fc.oneof(fc.nat(300), fc.integer({ min: -(2 ** 52) + 1, max: 2 ** 52 - 1 }));
  const bytes = fc.uint8Array({ maxLength: 200 }).map((each) => Buffer.from(each));
  fc.assert(
    fc.property(count, bytes, fc.string({ unit: "grapheme" }), (null_count, min_value, max_value) => {
      const statistics = struct("Statistics", { null_count, min_value, max_value });
      const theirs = serializeThrift(statistics);
      assert.deepEqual(Buffer.from(writeStruct(statistics)), theirs);
      const { value, length } = readStruct("Statistics", theirs);
      assert.deepEqual(
        [value.null_count, Buffer.from(value.min_value), value.max_value, length],
        [null_count, min_value, max_value, theirs.length],
      );
      assert.throws(() => readStruct("Statistics", theirs.subarray(0, -2)), RangeError);
    }),
    SEEDED,
  );
});

it("writes no delta wider than 28 bits, which fastparquet would misread", () => {
  function encodingOf(values) {
    const fields = [{ name: "c", type: { kind: "int64" }, nullable: true }];
    const rows = values.map((c) => ({ c }));
    const group = encodeRowGroup(batchFromRows(fields, rows), { compression: "zstd", delta: ["c"] });
    const decoded = decodeRowGroup(stored(group), fields);
    assert.deepEqual(
      rows.map((_, row) => rowAt(decoded, row)),
      rows,
    );
    return decodeFooter(group.footer).row_groups[0].columns[0].meta_data.encodings.at(-1);
  }
  const { PLAIN, DELTA_BINARY_PACKED } = ENUMS.Encoding;
  const withLeap = (at, leap) => Array.from({ length: 300 }, (_, row) => BigInt(row) + (row < at ? 0n : leap));
  for (const at of [1, 128, 129, 299]) {
    assert.equal(encodingOf(withLeap(at, 2n ** 28n - 1n)), DELTA_BINARY_PACKED);
    assert.equal(encodingOf(withLeap(at, 2n ** 28n)), PLAIN);
    assert.equal(encodingOf(withLeap(at, -(2n ** 28n))), PLAIN);
  }
  assert.equal(encodingOf([2n ** 60n, null, 2n ** 61n, 3n * 2n ** 60n]), DELTA_BINARY_PACKED);
});

it("gives strings a dictionary however many differ, unless the table says that it has unique ones", () => {
  const string = { kind: "string" };
  const fields = [
    { name: "top", type: string, nullable: true },
    { name: "list", type: { kind: "list", element: string, containsNull: true }, nullable: true },
  ];
  for (const length of [3, 255, 256, 257, 20_000]) {
    const rows = Array.from({ length }, (_, row) => ({ top: `a${row}`, list: [`b${row}`] }));
    const haveDictionaries = (more) =>
      decodeFooter(
        encodeRowGroup(batchFromRows(fields, rows), { compression: "none", ...more }).footer,
      ).row_groups[0].columns.map(({ meta_data }) => meta_data.dictionary_page_offset !== null);
    assert.deepEqual(haveDictionaries({}), [true, true]);
    assert.deepEqual(haveDictionaries({ uniqueStrings: findUniqueStrings(batchFromRows(fields, rows)) }), [
      false,
      true,
    ]);
  }
});

it("writes strings from a pool as their values, even if they defeat its hashing", async () => {
  const fields = [{ name: "text", type: { kind: "string" }, nullable: true }];
  // The kernel's hash of a short string, in the nine bits that 200 entries get.
  const slotOf = (text) =>
    BigInt.asUintN(64, (Buffer.from(text.padEnd(8, "\0")).readBigUInt64LE() + 6n) * 0x9e37_79b9_7f4a_7c15n) >> 55n;
  const colliding = [];
  for (let number = 100_000; colliding.length < 200; number++)
    if (slotOf(`${number}`) === 0n) colliding.push(`${number}`);

  for (const [texts, distinct] of [
    [["b", "", "b", "道"], 3],
    [[...colliding, colliding[0]], 201],
  ]) {
    const pool = ["unused", ...texts];
    const [strings] = batchFromRows(
      fields,
      pool.map((text) => ({ text })),
    ).columns;
    const entries = Int32Array.from({ length: 3 * pool.length }, (_, row) => (pool.length * 3 - row) % pool.length);
    const column = {
      ...strings,
      length: entries.length,
      entries,
      valid: Uint8Array.from(entries, (entry) => entry > 0),
    };
    const group = encodeRowGroup({ rows: entries.length, fields, columns: [column] }, { compression: "none" });
    assert.deepEqual(
      await sql(`from read_parquet(${literal(tempFile(asFile(group)))})`),
      Array.from(entries, (entry) => ({ text: entry > 0 ? pool[entry] : null })),
    );
    assert.equal(readStruct("PageHeader", group.data).value.dictionary_page_header.num_values, distinct);
  }
});

it("a file's writer and a group's location keep no view of the bytes that a row group came in", async () => {
  const fields = [{ name: "a", type: { kind: "int32" }, nullable: false }];
  const { rows, data, footer } = encodeRowGroup(batchFromRows(fields, [{ a: 7 }]), { compression: "none" });
  const frame = Buffer.concat([data, footer]);
  const sink = { bytes: 0, parts: [] };
  sink.append = async (...parts) => {
    const copy = Buffer.concat(parts);
    sink.parts.push(copy);
    sink.bytes += copy.length;
  };
  const writer = new ParquetFileWriter(sink);
  const group = { rows, data: frame.subarray(0, data.length), footer: frame.subarray(data.length) };
  await writer.append(group);
  const location = locateAlone("", group);
  frame.fill(0);
  assert.deepEqual(location.footer, footer);
  await writer.finish();
  assert.deepEqual(await sql(`from read_parquet(${literal(tempFile(Buffer.concat(sink.parts)))})`), [{ a: 7 }]);
});
