import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { it } from "node:test";
import { Random } from "#generators/random.js";
import { decodeRowGroup } from "../../dist/formats/parquet/decode.js";
import { BlobReader } from "../../dist/formats/pbf/blobs.js";
import { elementFields, elementOptionsSchema } from "../../dist/tables/elements/options.js";
import { tasks } from "../../dist/tables/elements/pbf/worker.js";
import { projectPath } from "../support/cli.js";
import { fuzz, outcome } from "../support/fuzz.js";
import { chunksOf } from "../support/in-process.js";
import { Speller } from "../support/pbf-spellings.js";
import { block } from "../support/pbf-writer.js";
import { stored } from "../support/row-groups.js";

it("the PBF decoder gives rows, or an error [long]", async () => {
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
  const speller = new Speller(new Random(1), { isRaw: true });
  const [tags, nds, members] = [{ k: "v" }, [{ ref: 2n ** 60n }, { ref: 1 }], [{ type: "way", ref: 3, role: "k" }]];
  const parts = {
    id: 1,
    tags,
    lat: 2,
    lon: 3,
    nds,
    members,
    version: 1,
    timestamp: 1000,
    changeset: 4,
    uid: 5,
    user: "u",
  };
  const elements = ["node", "node", "way", "relation"].map((type) => ({ type, ...parts }));
  const spelled = Buffer.concat([speller.header(), speller.block(elements), speller.block(elements)]);
  const options = elementOptionsSchema.parse({ keepUser: true, geometry: true });
  let checkedRows = 0;
  await fuzz([Buffer.concat([file, dense]), spelled], async (bytes) => {
    const blobs = new BlobReader(chunksOf(bytes));
    async function decodeAll() {
      await blobs.readHeader();
      for (let blob = await blobs.next(); blob; blob = await blobs.next()) {
        if (!blob.bytes) continue;
        for (const group of (await tasks.decode({ blobs: [blob], options, types: options.types })).groups) {
          assert.equal(decodeRowGroup(stored(group), elementFields(options)).rows, group.rows);
          checkedRows += group.rows;
        }
      }
    }
    const { error } = await outcome(decodeAll());
    assert.doesNotMatch(error ?? "", /cannot be decoded/);
    return error === undefined;
  });
  assert.ok(checkedRows > 0);
});
