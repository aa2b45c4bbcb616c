import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { chunksOf } from "../../dist/base/chunks.js";
import { bytesOf, field, listOfStructs, STRING_MAP } from "../../dist/columns/types.js";
import { ByteQueue } from "../../dist/formats/orc/queue.js";
import { decodeBooleans, decodeBytes, decodeIntegers } from "../../dist/formats/orc/runs.js";
import { FIELDS as CHANGESET_FIELDS } from "../../dist/tables/changesets/reading/orc/read.js";
import { SEEDED } from "../support/changesets.js";
import { projectPath, readJsonLines } from "../support/cli.js";
import { fewer } from "../support/long.js";
import { batchesOf, rowsOf } from "../support/orc-reader.js";
import { orc, signed, unsigned } from "../support/orc-writer.js";

const fileOf = (kind, values, options) =>
  orc(
    { a: kind },
    values.map((a) => ({ a })),
    options,
  );
const valuesIn = async (bytes, type) => rowsOf(await batchesOf(bytes, [field("a", type)])).map(({ a }) => a);
const readAs = (type, ...file) => valuesIn(fileOf(...file), type);

describe("ORC's run-length encodings", () => {
  const queueOf = (hex) => new ByteQueue(chunksOf(Buffer.from(hex, "hex"), 1000));
  const integers = (hex, isVersion2, isSigned = false) =>
    [...decodeIntegers(queueOf(hex), isVersion2, isSigned)].flatMap(({ buffer }) => [...new BigInt64Array(buffer)]);
  const steps = (count, first, step) => Array.from({ length: count }, (_, index) => first + index * step);

  it("give the values of the specification's examples", () => {
    const examples = [
      ["610007", false, steps(100, 7, 0)],
      ["61ff64", false, steps(100, 100, -1)],
      ["fb020306070b", false, [2, 3, 6, 7, 11]],
      ["0a2710", true, steps(5, 10_000, 0)],
      ["5e035ca1ab1edeadbeef", true, [23713, 43806, 57005, 48879]],
      [
        "8e132b2107d01e00147028323c46505a646e78828c96a0aab4befce8",
        true,
        [2030, 2000, 2020, 1_000_000, ...steps(16, 2040, 10)],
      ],
      ["c609020222424246", true, [2, 3, 5, 7, 11, 13, 17, 19, 23, 29]],
    ];
    for (const [hex, isVersion2, values] of examples) {
      // So many that some cross the boundary between two decoded chunks.
      const found = integers(hex.repeat(hex.length > 8 ? 12_000 : 500), isVersion2);
      assert.equal(found.length, values.length * (hex.length > 8 ? 12_000 : 500));
      assert.ok(
        found.every((value, index) => Number(value) === values[index % values.length]),
        hex,
      );
    }
    assert.deepEqual([...Buffer.concat([...decodeBytes(queueOf("6100fe4445"))])], [...steps(100, 0, 0), 0x44, 0x45]);
    assert.deepEqual([...Buffer.concat([...decodeBooleans(queueOf("ffc5"))])], [1, 1, 0, 0, 0, 1, 0, 1]);
  });

  it("keep all 64 bits, falling steps and a negative base", () => {
    assert.deepEqual(integers(`7e01${"ff".repeat(15)}fe`, true, true), [-(2n ** 63n), 2n ** 63n - 1n]);
    assert.deepEqual(integers("c603140112", true, true), [10n, 9n, 8n, 6n]);
    assert.deepEqual(integers("8e010701850102c080", true, true), [-4n, 0x8102n - 5n]);
  });

  it("refuse a run that is cut off or malformed", () => {
    assert.throws(() => integers("5e035ca1ab", true), /ends before its last value/);
    assert.throws(() => integers(`ff${"80".repeat(11)}`, false), /malformed/);
    assert.throws(() => integers("8e0107e1850102ff80", true), /malformed/);
    assert.throws(() => [...decodeBytes(queueOf("fd44"))], /ends before its last value/);
  });
});

describe("the ORC reader", () => {
  it("gives back any rows, however the file is cut into stripes, chunks and batches [long]", async () => {
    const maybe = (arbitrary) => fc.option(arbitrary, { freq: 4 });
    const text = fc.oneof(fc.string({ unit: "grapheme", maxLength: 4 }), fc.constant("long ".repeat(20)));
    const rows = fc.array(
      fc.record({
        id: maybe(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })),
        flag: maybe(fc.boolean()),
        tags: maybe(fc.uniqueArray(fc.tuple(text, maybe(text)), { maxLength: 3, selector: ([key]) => key })),
        list: maybe(fc.array(maybe(fc.record({ role: maybe(text), x: maybe(fc.double()) })), { maxLength: 3 })),
      }),
      { maxLength: 200, size: "max" },
    );
    const layout = fc.record({
      stripeRows: fc.integer({ min: 10, max: 200 }),
      chunkBytes: fc.constantFrom(undefined, 13, 500),
      dictionary: fc.boolean(),
    });
    const schema = {
      LIST: [{ X: "double", Role: "varchar" }],
      other: "int",
      Tags: "map",
      flag: "boolean",
      id: "bigint",
    };
    const list = field("list", listOfStructs([field("role", "string"), field("x", "double")]));
    const fields = [field("id", "int64"), field("flag", "boolean"), field("tags", STRING_MAP), list];
    const property = fc.asyncProperty(rows, layout, fc.integer({ min: 1, max: 9000 }), async (given, options, size) => {
      const expected = structuredClone(given).map((row) => ({ ...row, tags: row.tags && new Map(row.tags) }));
      assert.deepEqual(rowsOf(await batchesOf(orc(schema, given, options), fields, size)), expected);
    });
    await fc.assert(property, { ...SEEDED, numRuns: fewer(40) });
  });

  it("reads what pyarrow wrote, in each codec and version", async () => {
    const expected = readJsonLines(readFileSync(projectPath("fixtures/orc/rows.jsonl")));
    const plain = (_, value) => (typeof value === "bigint" ? Number(value) : value instanceof Map ? [...value] : value);
    for (const name of ["uncompressed", "zlib", "snappy", "lz4", "zstd", "version-0.11"]) {
      const rows = rowsOf(await batchesOf(readFileSync(projectPath(`fixtures/orc/${name}.orc`)), CHANGESET_FIELDS));
      assert.deepEqual(JSON.parse(JSON.stringify(rows, plain)), expected, name);
    }
  });

  it("reads the narrower and wider kin of each type", async () => {
    assert.deepEqual(await readAs("int64", "tinyint", [-128, null, 127]), [-128n, null, 127n]);
    assert.deepEqual(await readAs("int64", "smallint", [-32768]), [-32768n]);
    assert.deepEqual(await readAs("double", "float", [0.1, null]), [Math.fround(0.1), null]);
    for (const kind of ["char", "varchar", "binary"]) assert.deepEqual(await readAs("string", kind, ["é"]), ["é"]);
    assert.deepEqual(await readAs("timestamp_ms", "date", [-1, 2]), [-86_400_000n, 172_800_000n]);
    await assert.rejects(readAs("int64", "double", [1]), /its column a is double, not int64/);
    await assert.rejects(valuesIn(orc({ a: "int", A: "int" }, []), "int64"), /2 columns named a/);
  });

  it("makes of a decimal the double that its text gives [long]", async () => {
    const texts = fc.sample(fc.stringMatching(/^-?[1-9]\d{0,2}(\.\d{1,7}|\.\d{8,30})?$/), {
      ...SEEDED,
      numRuns: fewer(20_000),
    });
    assert.deepEqual(await readAs("double", "decimal", texts, { scale: 30, chunkBytes: 999 }), texts.map(Number));
    assert.deepEqual(await readAs("double", "decimal", ["-0.0000001", "0", "-1.123456789"]), [-1e-7, 0, -1.1234567]);
    assert.deepEqual(await readAs("double", "decimal", ["18"], { streams: { "a SECONDARY": signed([-1]) } }), [180]);
  });

  it("gives the time that the writer's clock showed", async () => {
    async function shown(zone, times, kind = "timestamp") {
      const found = await readAs("timestamp_ms", kind, times.map(Date.parse), { zone });
      return found.map((millis) => new Date(Number(millis)).toISOString());
    }
    // The writer counts from its own new year, so stored and shown differ by how the offset has changed since.
    const aroundSpring = ["2020-03-08T01:59:59.000Z", "2020-03-08T02:00:00.000Z"];
    assert.deepEqual(await shown("America/New_York", aroundSpring), [aroundSpring[0], "2020-03-08T03:00:00.000Z"]);
    assert.deepEqual(await shown("Australia/Sydney", ["2020-07-01T12:00:00Z"]), ["2020-07-01T11:00:00.000Z"]);
    assert.deepEqual(await shown("America/New_York", aroundSpring, "instant"), aroundSpring);
    const fractions = ["1969-07-20T20:17:40.250Z", "2020-07-01T12:00:00.001Z"];
    for (const zone of [undefined, "Etc/UTC", "GMT+05:30"]) assert.deepEqual(await shown(zone, fractions), fractions);
    await assert.rejects(shown("Mars/Olympus", fractions), /ORC file .* time zone "Mars\/Olympus"/);
  });

  it("keeps batches small where rows suddenly expand", async () => {
    const long = "x".repeat(100_000);
    const bytes = fileOf("string", [...Array(5000).fill("a"), ...Array(200).fill(long)], { dictionary: true });
    const batches = await batchesOf(bytes, [field("a", "string")], 1e6);
    assert.ok(batches.every(({ columns }) => bytesOf(columns) <= 1.25e6));
    assert.equal(rowsOf(batches).filter(({ a }) => a === long).length, 200);
  });

  it("names what is wrong with a file, and allocates by no length in it", async () => {
    const texts = (options) => fileOf("string", ["é", "b"], options);
    const whole = texts();
    const cases = [
      [whole.subarray(0, 3), /cut off/],
      [whole.subarray(0, -1), /cut off/],
      [Buffer.concat([whole, Buffer.alloc(100)]), /cut off/],
      [Buffer.concat([whole, whole]), /two files are joined/],
      [Buffer.concat([whole.subarray(0, 4), whole.subarray(6)]), /a part of the file is missing/],
      [texts({ postscript: { 1: 2 ** 40 } }), /footer is greater than the size of the file/],
      [texts({ postscript: { 2: 3 } }), /compressed with LZO/],
      [texts({ postscript: { 4: [1, 9999] } }), /version 1\.9999/],
      [texts({ footer: { 10: {} } }), /encrypted/],
      [texts({ footer: { 6: 3 } }), /2 rows, and not the 3 listed/],
      [texts({ footer: { 4: [{ 1: 12, 2: 0, 3: "a" }] } }), /do not form a tree/],
      [texts({ stripeFooter: { 2: [] } }), /no encoding/],
      [texts({ stripeFooter: { 1: [{ 3: 2 ** 40 }] } }), /do not add up/],
      [texts({ streams: { "a LENGTH": unsigned([2 ** 31, 1]) } }), /row .* over the limit of 16 MiB/],
      [texts({ streams: { "a LENGTH": unsigned([2 ** 40, 1]) } }), /length is out of range/],
      [texts({ streams: { "a LENGTH": unsigned([1, 2]) } }), /not UTF-8, in column a, in the stripe at byte 3/],
      [texts({ streams: { "a LENGTH": unsigned([2]) } }), /ends before its last value/],
      [texts({ streams: { "a LENGTH": unsigned([2, 1, 0]) } }), /more values than there are rows/],
      [texts({ dictionary: true, encoding: { 2: 2 ** 32 } }), /dictionaries .* over the limit/],
      [texts({ dictionary: true, streams: { "a LENGTH": unsigned([2 ** 30, 1]) } }), /dictionaries .* over the limit/],
      [texts({ dictionary: true, streams: { "a DATA": unsigned([0, 2]) } }), /not in the dictionary/],
      [fileOf("string", ["x".repeat(9000)], { chunkBytes: 9000, postscript: { 3: 500 } }), /more than 500 bytes/],
    ];
    for (const [bytes, message] of cases)
      await assert.rejects(valuesIn(bytes, "string"), {
        code: "input",
        message: RegExp(`^(?=.*ORC).*${message.source}`),
      });
    const endless = fileOf("map", [{ k: "v" }], { streams: { "a LENGTH": unsigned([2 ** 32 - 1]) } });
    await assert.rejects(valuesIn(endless, STRING_MAP), /over the limit of 16 MiB/);
    await assert.rejects(readAs(STRING_MAP, "map", [[[null, "v"]]]), /a map has a null key/);
  });
});
