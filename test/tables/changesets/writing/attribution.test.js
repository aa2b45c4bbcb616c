import assert from "node:assert/strict";
import { it } from "node:test";
import { OSM_ATTRIBUTION } from "../../../../dist/dataset/manifest.js";
import { convert } from "../../../../dist/index.js";
import { creditOf } from "../../../../dist/tables/changesets/writing/attribution.js";
import { changeset, osm } from "../../../support/changesets.js";
import { manifestOf, succeed, tempFile, tempPath } from "../../../support/cli.js";

const ODBL = "http://opendatacommons.org/licenses/odbl/1-0/";
const OURS = ` copyright="OpenStreetMap and contributors" license="${ODBL}"`;
const THEIRS = ' copyright="Another &amp; map" license="CC0"';
const THEIR_CREDIT = "Copyright: Another & map; License: CC0";

it("credits OpenStreetMap only where the root names nobody else and no other licence", () => {
  for (const [root, expected] of [
    [{ copyright: "OpenStreetMap and contributors", license: ODBL }, OSM_ATTRIBUTION],
    [{ license: "https://opendatacommons.org/licenses/odbl/" }, OSM_ATTRIBUTION],
    [{ copyright: " ", license: "" }, undefined],
    [{ copyright: "Other", license: ODBL }, `Copyright: Other; License: ${ODBL}`],
    [{ copyright: "OpenStreetMap", license: "CC-BY-SA" }, "Copyright: OpenStreetMap; License: CC-BY-SA"],
    [{ license: "CC0", attribution: "a\n b" }, "License: CC0; Attribution: a b"],
  ])
    assert.equal(creditOf(root), expected);
});

it("gives each credit of the inputs once", async () => {
  async function attributionOf(roots, options) {
    const out = tempPath();
    const inputs = roots.map((root, id) => tempFile(osm(changeset(id), root)));
    await convert(inputs, out, { threads: 1, ...options });
    return manifestOf(out).attribution;
  }
  assert.equal(await attributionOf([""]), OSM_ATTRIBUTION);
  assert.equal(await attributionOf([THEIRS, ""], { engine: "reference" }), THEIR_CREDIT);
  assert.equal(await attributionOf([THEIRS, OURS, THEIRS]), `${THEIR_CREDIT}\n${OSM_ATTRIBUTION}`);
});

it("keeps the credit through shards", async () => {
  const records = Array.from({ length: 200 }, (_, id) => changeset(id));
  const [input, out] = [tempFile(osm(records.join("\n"), THEIRS)), tempPath()];
  for (const shard of ["1/2", "0/2"]) await convert(input, out, { shard, sliceBytes: 2000, threads: 1 });
  await succeed(["merge-shards", out]);
  assert.equal(manifestOf(out).attribution, THEIR_CREDIT);
});
