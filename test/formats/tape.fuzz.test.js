// The readers of JSON and CSV against JSON.parse and csv-parse, and in slices against themselves.
import assert from "node:assert/strict";
import { isUtf8 } from "node:buffer";
import { it } from "node:test";
import { parse as parseCsv } from "csv-parse/sync";
import fc from "fast-check";
import { guessPlace } from "../../dist/formats/tape/dialects.js";
import { STEP, TOKEN } from "../../dist/formats/tape/tape.js";
import { readInSlices } from "../../dist/pipeline/slices/parallel.js";
import { doTapeJob } from "../../dist/pipeline/slices/tape-job.js";
import { ScalarReader } from "../../dist/tables/records/scalars.js";
import { emptyShape, SEEN } from "../../dist/tables/records/shape.js";
import { QuickScalars } from "../../dist/tables/records/tape/quick-scalars.js";
import { fuzz, outcome } from "../support/fuzz.js";
import { chunksOf } from "../support/in-process.js";

function treeOf(tape, token) {
  const kind = tape.kind(token);
  if (kind === TOKEN.string || kind === TOKEN.escaped) return tape.text(token);
  if (kind !== TOKEN.object && kind !== TOKEN.array) return JSON.parse(tape.text(token));
  const items = [];
  for (let item = token + STEP; item < tape.next(token); item = tape.next(item)) items.push(treeOf(tape, item));
  if (kind === TOKEN.array) return items;
  return Object.fromEntries(items.flatMap((name, index) => (index % 2 ? [] : [[name, items[index + 1]]])));
}

/** The rows, the lines of the rejected ones, and how many jobs it took. */
async function readAll(bytes, dialect, sliceBytes) {
  const found = { rows: [], lines: [], jobs: 0 };
  async function run(job) {
    const rows = [];
    found.jobs++;
    return doTapeJob(job, {
      skipsInvalid: true,
      row: (tape, token) => rows.push(treeOf(tape, token)),
      unreadable(error) {
        throw error;
      },
      isFull: () => false,
      take: () => rows,
    });
  }
  const input = { head: bytes, isWhole: true, sliceable: () => ({ form: "plain", chunks: chunksOf(bytes) }) };
  const open = async () => ({ input, origin: { label: "in", dialect }, guess: () => guessPlace(dialect, bytes) });
  for await (const { output, rejections } of readInSlices([{ close() {} }], { run, open, threads: 1, sliceBytes })) {
    found.rows.push(...(output ?? []));
    found.lines.push(...rejections.map(({ line }) => line));
  }
  return found;
}

/** Undefined if the input is refused, whole and in slices alike. */
async function readBothWays(bytes, dialect, random) {
  const whole = await outcome(readAll(bytes, dialect));
  const sliced = await outcome(readAll(bytes, dialect, 30 + random.below(100)));
  assert.deepEqual([sliced.value?.rows, sliced.value?.lines], [whole.value?.rows, whole.value?.lines]);
  return whole.value;
}

function attempt(parse) {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

const sample = (arbitrary) => fc.sample(arbitrary, { seed: 1, numRuns: 40 });
const text = fc.string({ unit: fc.constantFrom(...'ab1 ,"\\\n{}[]é😀'), maxLength: 6 });
const objects = sample(
  fc.array(fc.dictionary(text, fc.oneof(text, fc.jsonValue({ maxDepth: 2 })), { maxKeys: 3 }), {
    minLength: 1,
    maxLength: 5,
  }),
);
const escaped = (json) =>
  json.replace(/é|😀/gu, (found) =>
    found.replace(/./g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`),
  );
const parseJson = (json) => JSON.parse(json, (_, value) => (typeof value === "string" ? value.toWellFormed() : value));
const hasHalfPair = (bytes) => /\\ud[89a-f]/i.test(String(bytes).replace(/\\\\|\\ud[89ab]..\\ud[c-f]../gi, ""));
const isText = (bytes) => isUtf8(bytes) && !bytes.includes(0);

it("an array of JSON has JSON.parse's rows, or is refused as there [long]", () => {
  const originals = objects.map((rows, index) => (index % 2 ? String : escaped)(JSON.stringify(rows, null, index % 3)));
  return fuzz(originals, async (bytes, _, random) => {
    const found = await readBothWays(bytes, { format: "json" }, random);
    const expected = isText(bytes) ? attempt(() => [parseJson(String(bytes))].flat()) : undefined;
    // We also read several values, one after another.
    const mayBeJoined = !/^\s*\[/.test(bytes) || /\]\s*[^\s,\]}]/.test(bytes);
    if (!hasHalfPair(bytes) && (expected || !mayBeJoined)) assert.deepEqual(found?.rows, expected);
    return found !== undefined;
  });
});

it("JSON Lines have JSON.parse's rows, and its faults on the same lines [long]", () => {
  const originals = objects.map((rows) => rows.map((row) => JSON.stringify(row)).join("\n"));
  return fuzz(originals, async (bytes, _, random) => {
    const found = await readBothWays(bytes, { format: "jsonl" }, random);
    assert.equal(found !== undefined, isText(bytes));
    if (!found || hasHalfPair(bytes)) return false;
    const lines = String(bytes).split("\n");
    const values = lines.map((line) => (/^[ \t\r]*$/.test(line) ? [] : attempt(() => [parseJson(line)].flat())));
    for (const line of found.lines) assert.equal(values[line - 1], undefined);
    const joined = lines.filter((_, index) => !values[index] && !found.lines.includes(index + 1));
    // What only we accept must be several values: some cut then leaves a first one that is sound.
    for (const line of joined)
      assert.ok(line.split("").some((_, cut) => attempt(() => [JSON.parse(line.slice(0, cut))])));
    if (joined.length === 0)
      assert.deepEqual(
        found.rows,
        values.flatMap((rows) => rows ?? []),
      );
    return found.lines.length === 0;
  });
});

const CSV = {
  format: "csv",
  delimiter: ",",
  quoting: "double",
  lineEnd: "\n",
  names: ["a", "b", "c"],
  header: "",
  rowsStart: 0,
};
const csvOf = (rows) =>
  rows
    .map((row) => `${row.map((field) => (/[",\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field))}\n`)
    .join("");

it("CSV has csv-parse's rows [long]", () => {
  const originals = sample(fc.array(fc.tuple(text, text, text), { minLength: 3, maxLength: 12 })).map(csvOf);
  return fuzz(originals, async (bytes, _, random) => {
    const found = await readBothWays(bytes, CSV, random);
    const options = { record_delimiter: ["\r\n", "\n", "\r"], relax_column_count: true };
    const parse = (relax_quotes) => attempt(() => parseCsv(bytes, { ...options, relax_quotes }));
    // Strictly, a quote within a field is a fault too; we take it as it is, and so does the library when relaxed.
    const expected = parse(false) ?? (found?.lines.length === 0 && !/" +(,|$)/m.test(bytes) ? parse(true) : undefined);
    if (!expected || !isText(bytes)) return false;
    const filled = expected.filter((row) => row.some((field) => /[^ \t]/.test(field)));
    assert.deepEqual(
      found.rows,
      filled.filter((row) => row.length === 3),
    );
    assert.ok(found.lines.length >= filled.length - found.rows.length);
    return true;
  });
});

it("a slice of ordinary rows is read once", async () => {
  const rows = Array.from({ length: 30_000 }, (_, id) => ({
    id,
    note: `one\n{two}, "${id}"\nthree`,
    list: [{ id }, { id }],
  }));
  const inputs = [
    [{ format: "json" }, JSON.stringify(rows)],
    [{ format: "jsonl" }, rows.map((row) => JSON.stringify(row)).join("\n")],
    [CSV, csvOf(rows.map(({ id, note }) => [String(id), note, "x"]))],
  ];
  const sliceBytes = 1 << 18;
  for (const [dialect, text] of inputs) {
    const { rows, jobs } = await readAll(Buffer.from(text), dialect, sliceBytes);
    // The last two slices are cut in halves.
    const wholeSlices = Math.ceil(text.length / sliceBytes) - 2;
    const halves = Math.ceil((text.length - wholeSlices * sliceBytes) / (sliceBytes / 2));
    assert.deepEqual([rows.length, jobs], [30_000, wholeSlices + halves], dialect.format);
  }
});

it("the quick scalars give what the value parsers give, or decline [long]", () => {
  const originals = [
    "0",
    "-2147483648",
    "999999999999999",
    "12,345",
    "1.234",
    "0.30000000000000004",
    "-98765.4321",
    "True",
  ];
  originals.push("2024-02-29", "1969-12-31T23:59:59.5Z", "2099-01-31 10:20:30.123456-08:30", "1901-03-01T00:00:00+01");
  const [quick, scalars] = [new QuickScalars(), new ScalarReader({}, true)];
  return fuzz(originals, async (bytes, _, random) => {
    scalars.marks = random.any(["plain", "either", "likely-comma", "weak-point", "weak-comma", "comma", "point"]);
    quick.setMarks(scalars.marks);
    const place = [bytes, 0, bytes.length];
    const seen = quick.number(...place, true) || quick.time(...place) || quick.boolean(...place);
    if (seen === 0) return false;
    const shape = emptyShape();
    scalars.observe(shape, String(bytes));
    const kind = { [SEEN.date]: "date", [SEEN.timestamp]: "timestamp_us", [SEEN.boolean]: "boolean" }[seen] ?? "double";
    assert.deepEqual([seen, quick.value], [shape.seen, Number(scalars.readerFor({ kind })(String(bytes)))]);
    return true;
  });
});
