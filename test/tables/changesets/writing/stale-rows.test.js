// With a filter on the box, the result must be that of converting everything and then filtering.
import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { convert } from "osm-changesets";
import { changeset, osm, SEEDED } from "../../../support/changesets.js";
import { converted, succeed, tempFile, tempPath } from "../../../support/cli.js";
import { readIds, readRows } from "../../../support/duckdb.js";
import { fewer, LONG_ONLY } from "../../../support/long.js";
import { areaFile, polygon, rectangle } from "../area/shapes.js";

const GERMANY = polygon(rectangle(9, 50, 11, 52));
/** The box is a point in Germany, or reaches from there to Russia. */
const version = ({ id, open, isInside, changes = 1, comments = 0, uid = 0 }) =>
  changeset(
    id,
    `open="${open}" uid="${uid}" num_changes="${changes}" comments_count="${comments}"
     min_lat="51" max_lat="51" min_lon="10" max_lon="${isInside ? 10 : 80}"`,
  );
const fileOf = (versions) => tempFile(osm(versions.map(version).join("\n")));

const EARLY = [1, 2, 3].map((id) => ({ id, open: true, isInside: true }));
const LATE = [
  { id: 1, open: false, isInside: false },
  { id: 2, open: false, isInside: true },
];

it("removes an open row whose later version has left the country, in either order of the inputs", async () => {
  for (const inputs of [
    [EARLY, LATE],
    [LATE, EARLY],
  ]) {
    const { out, summary } = await converted(inputs.map(fileOf), "--country", "DE");
    assert.deepEqual(
      (await readRows(out)).map(({ id, open }) => `${id} ${open}`),
      ["2 false", "3 true"],
    );
    assert.deepEqual(summary.warnings, ["2 records repeated an id; the newest of each id was kept"]);
  }
});

it("removes a stale row that another shard has read [long]", LONG_ONLY, async () => {
  const [input, out] = [fileOf([...EARLY, ...LATE]), tempPath()];
  for (const shard of ["0/2", "1/2"])
    await succeed(["convert", input, out, "--shard", shard, "--area", areaFile(GERMANY)]);
  await succeed(["merge-shards", out]);
  assert.deepEqual(await readIds(out), [2, 3]);
});

it("finds a newer version in the part of the log that is on disk [long]", LONG_ONLY, async () => {
  const others = Array.from({ length: 70_000 }, (_, index) => ({ id: 10 + 2 * index, open: false, isInside: false }));
  const input = fileOf([...LATE, ...others, ...EARLY]);
  const { out } = await converted(input, "--area", areaFile(GERMANY), "--slice-bytes", "1000000");
  assert.deepEqual(await readIds(out), [2, 3]);
});

it("keeps a changeset exactly if its newest version is in the area [long]", () => {
  const record = fc.record({
    id: fc.nat(20),
    open: fc.constantFrom(true, true, false),
    isInside: fc.boolean(),
    changes: fc.nat(1),
    comments: fc.nat(1),
  });
  const inputs = fc.array(fc.array(record, { maxLength: 40, size: "max" }), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(inputs, fc.constantFrom(undefined, 600), async (files, sliceBytes) => {
    // All closed versions of a changeset have the same box.
    const records = files
      .flat()
      .map((each, uid) => Object.assign(each, { uid }, each.open || { isInside: each.id % 2 === 0 }));
    const rank = ({ open, changes, comments }) => (open ? 10 * changes : 100) + comments;
    const sorted = records.toSorted((a, b) => a.id - b.id || rank(a) - rank(b) || a.uid - b.uid);
    const newest = [...new Map(sorted.map((each) => [each.id, each])).values()];
    const out = tempPath();
    await convert(files.map(fileOf), out, { area: GERMANY, sliceBytes });
    assert.deepEqual(
      (await readRows(out)).map(({ id, uid }) => [id, uid]),
      newest.filter(({ isInside }) => isInside).map(({ id, uid }) => [id, uid]),
    );
  });
  return fc.assert(property, { ...SEEDED, numRuns: fewer(15) });
});
