import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { it } from "node:test";
import { Mismatch } from "../../dist/formats/orc/schema.js";
import { decodeRowGroup } from "../../dist/formats/parquet/decode.js";
import { encodeRowGroup } from "../../dist/formats/parquet/encode.js";
import { FIELDS } from "../../dist/tables/changesets/reading/orc/read.js";
import { STORED_FIELDS, TYPE_FIELD } from "../../dist/tables/elements/options.js";
import { projectPath } from "../support/cli.js";
import { fuzz, outcome } from "../support/fuzz.js";
import { batchesOf, rowsOf } from "../support/orc-reader.js";
import { orc, PLANET } from "../support/orc-writer.js";
import { stored } from "../support/row-groups.js";

it("the ORC reader gives valid batches, or an error that says ORC [long]", () => {
  const elements = [
    { id: 1, type: "node", tags: { a: "é", b: null }, lat: "1.5", lon: "-2.1234567", timestamp: 1e12, visible: true },
    { id: 2, type: "way", nds: [{ ref: 1 }, null, { ref: null }], user: "u" },
    { id: 3, type: "relation", members: [{ type: "way", ref: 2, role: "outer" }], timestamp: -1250 },
  ];
  const planet = [TYPE_FIELD, ...STORED_FIELDS].map((field) => ({ ...field, nullable: true }));
  const fixture = (name) => [readFileSync(projectPath(`fixtures/orc/${name}.orc`)), FIELDS];
  const originals = [
    ...["uncompressed", "zlib", "snappy", "lz4", "zstd"].map(fixture),
    ...[true, false].map((dictionary) => [orc(PLANET, elements, { dictionary, zone: "Europe/Paris" }), planet]),
  ];
  return fuzz(
    originals.map(([bytes]) => bytes),
    async (mutated, index, random) => {
      const [original, fields] = originals[index];
      // A change of length is caught by the footer, and would keep most runs from the streams.
      const tail = original.subarray(mutated.length);
      const bytes = random.chance(0.2) ? mutated : overwrite(original, Buffer.concat([mutated, tail]));
      const reading = batchesOf(bytes, fields).catch((error) =>
        error instanceof Mismatch ? [] : Promise.reject(error),
      );
      const { value = [], error } = await outcome(reading);
      if (error) assert.match(error, /ORC/);
      for (const batch of value) {
        const again = decodeRowGroup(stored(encodeRowGroup(batch, { compression: "none" })), fields);
        assert.deepEqual(rowsOf([again]), rowsOf([batch]));
      }
      return error === undefined;
    },
  );
});

/** The original, with a few bytes from where `mutated` first differs. */
function overwrite(original, mutated) {
  const start = Math.max(
    0,
    original.findIndex((byte, at) => byte !== mutated[at]),
  );
  const bytes = Buffer.from(original);
  mutated.copy(bytes, start, start, start + 4);
  return bytes;
}
