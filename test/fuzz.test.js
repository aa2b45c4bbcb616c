// Seeded mutations of good inputs. `npm run fuzz` runs many more; FUZZ_SEED picks others.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { it } from "node:test";
import fc from "fast-check";
import { OsmChangesetsError } from "osm-changesets";
import { Random } from "../bench/dist/random.js";
import { decodeRowGroup } from "../dist/formats/parquet/decode.js";
import { BlobReader } from "../dist/formats/pbf/blobs.js";
import { decode, parseElement } from "../dist/formats/xml/parse.js";
import { quickParse } from "../dist/formats/xml/quick-parse.js";
import { elementFields, elementOptionsSchema } from "../dist/tables/elements/options.js";
import { tasks } from "../dist/tables/elements/worker.js";
import { bzip2, bzip2Streams } from "./support/bzip2-writer.js";
import { documents } from "./support/changesets.js";
import { projectPath } from "./support/cli.js";
import { chunksOf, DECODERS, decompress, readByReference, readFast } from "./support/in-process.js";
import { block } from "./support/pbf-writer.js";
import { stored } from "./support/row-groups.js";

const RUNS = process.argv.includes("--long") ? 200_000 : 1500;
const seed = Number(process.env.FUZZ_SEED ?? 1);
const seeds = fc.sample(documents(4), { seed, numRuns: 60 }).map(({ xml }) => Buffer.from(xml));
const TOKENS = [
  ..."<>/&;#\"'= \n\r\t\0\x01-.:0139TZex",
  "&#",
  "<!--",
  "-->",
  "<![CDATA[",
  "]]>",
  "</changeset>",
  "<changeset ",
  "<tag ",
  ' id="7"',
];

function mutate(original, random) {
  let bytes = Buffer.from(original);
  for (let count = 1 + random.skewed(3); count > 0 && bytes.length > 0; count--) {
    const at = random.below(bytes.length);
    const splice = (removed, added) =>
      Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);
    const from = random.below(bytes.length);
    bytes = random.any([
      () => splice(1, [bytes[at] ^ (1 << random.below(8))]),
      () => splice(1, [random.below(256)]),
      () => splice(random.below(2), random.any(TOKENS)),
      () => splice(1 + random.skewed(40), ""),
      () => splice(0, bytes.subarray(from, from + 1 + random.skewed(60))),
    ])();
  }
  return bytes;
}

/** A result, or the message of a clear error. Anything else, such as a trap, fails the test. */
function outcome(promise) {
  return promise.then(
    (value) => ({ value }),
    (error) => {
      if (!(error instanceof OsmChangesetsError)) throw error;
      return { error: error.message };
    },
  );
}

/** `check` returns whether the input was accepted. A fuzzer that met only one outcome would prove little. */
async function fuzz(originals, check) {
  const random = new Random(seed);
  const seen = new Set();
  for (let run = 0; run < RUNS; run++) {
    const index = random.below(originals.length);
    const bytes = mutate(originals[index], random);
    seen.add(
      await check(bytes, index, random).catch((error) =>
        assert.fail(`run ${run}, input ${bytes.toString("base64")}: ${error.stack}`),
      ),
    );
  }
  assert.equal(seen.size, 2);
}

it("the scanner gives the reference engine's rows, or its error", () =>
  fuzz(seeds, async (bytes, _, random) => {
    const fast = await outcome(readFast(bytes, 50 + random.skewed(9000)).then(({ rows }) => rows));
    assert.deepEqual(fast, await outcome(readByReference(bytes)));
    return "value" in fast;
  }));

it("the bzip2 kernel gives the original text, or an error", async () => {
  const codeBits = (symbol) => (symbol < 2 ? 2 : 9 + (symbol % 12));
  const packed = seeds.map((text, index) =>
    index % 2 ? bzip2(text, { codeBits, blockBytes: 900 }) : bzip2Streams(text, 1200),
  );
  await fuzz(packed, async (bytes, index, random) => {
    const kernel = await outcome(decompress(bytes, DECODERS.kernel));
    // A file that ends between two streams is sound bzip2. Only its XML shows the loss.
    if (kernel.value) assert.deepEqual(kernel.value, seeds[index].subarray(0, kernel.value.length));
    const sliced = await outcome(readFast(bytes, 50 + random.skewed(9000)));
    assert.equal("value" in sliced, kernel.value?.length >= seeds[index].length - 1);
    if (sliced.value) assert.deepEqual(sliced.value.rows, await readByReference(packed[index]));
    return "value" in kernel;
  });
});

it("the quick parser gives sax's element, or declines", () => {
  const originals = seeds.map((xml) => xml.subarray(xml.indexOf("<osm"), -1));
  return fuzz(originals, async (bytes) => {
    const text = await outcome(Promise.resolve(bytes).then(decode));
    const element = text.value?.startsWith("<") ? quickParse(text.value, 0) : undefined;
    if (element) assert.deepEqual(element, parseElement(bytes, 0));
    return element !== undefined;
  });
});

it("the PBF decoder gives rows, or an error", () => {
  const file = readFileSync(projectPath("fixtures/map-plain.osm.pbf"));
  const dense = block(
    {
      nodes: [
        [1, 2, 3, 1, 2],
        [4, 5, 6],
      ],
      times: [7, 8],
      strings: ["", "k", "v"],
    },
    { field: 1 },
  );
  const options = elementOptionsSchema.parse({ keepUser: true, geometry: true });
  return fuzz([Buffer.concat([file, dense])], async (bytes) => {
    const blobs = new BlobReader(chunksOf(bytes));
    async function decodeAll() {
      await blobs.readHeader();
      for (let blob = await blobs.next(); blob; blob = await blobs.next()) {
        for (const piece of tasks.decode({ blobs: [blob], options, types: options.types }).pieces) {
          assert.equal(decodeRowGroup(stored(piece), elementFields(options)).rows, piece.rows);
        }
      }
    }
    const { error } = await outcome(decodeAll());
    assert.doesNotMatch(error ?? "", /cannot be decoded/);
    return error === undefined;
  });
});
