import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import fc from "fast-check";
import { convert } from "osm-changesets";
import { changeset, osm, SEEDED } from "../../../support/changesets.js";
import { converted, refuse, tempFile, tempPath, writeAt } from "../../../support/cli.js";
import { expectSortedAndUnique, readIds, readRows } from "../../../support/duckdb.js";
import { feedFiles, writeFeed } from "../../../support/feed.js";
import { fewer } from "../../../support/long.js";
import { NEEDS_LINKS } from "../../../support/system.js";

describe("convert with several inputs, or ids out of order", () => {
  it("keeps the newest record of each id, in id order [long]", () => {
    const record = fc.record({
      id: fc.nat(80),
      year: fc.integer({ min: 2010, max: 2012 }),
      open: fc.boolean(),
      comments: fc.nat(2),
    });
    const inputs = fc.array(fc.array(record, { maxLength: 60, size: "max" }), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(inputs, fc.constantFrom(undefined, 400, 2500), async (files, sliceBytes) => {
      const records = files.flat().map((each, uid) => Object.assign(each, { uid }));
      const rank = ({ open, comments }) => (open ? 0 : 10) + comments;
      const newest = new Map(
        records.toSorted((a, b) => a.id - b.id || rank(a) - rank(b) || a.uid - b.uid).map(({ id, uid }) => [id, uid]),
      );
      const xmlOf = ({ id, year, open, comments, uid }) =>
        changeset(
          id,
          `uid="${uid}" open="${open}" comments_count="${comments}"`,
          `<tag k="bot" v="${uid}"/>`,
          `${year}-01-01T00:00:00Z`,
        );
      const out = tempPath();
      await convert(
        files.map((file) => tempFile(osm(file.map(xmlOf).join("")))),
        out,
        { sliceBytes },
      );
      assert.deepEqual(
        (await readRows(out)).map(({ id, uid, bot }) => [id, uid, bot]),
        [...newest].map(([id, uid]) => [id, uid, String(uid)]),
      );
      await expectSortedAndUnique(out);
    });
    return fc.assert(property, { ...SEEDED, numRuns: fewer(12) });
  });

  it("takes a folder without its marker files, and a glob", async () => {
    const feed = writeFeed(feedFiles([changeset(3) + changeset(2), changeset(2), changeset(1)]));
    const { out, summary } = await converted(feed);
    assert.deepEqual(
      [await readIds(out), summary.warnings],
      [[1, 2, 3], ["1 record repeated an id; the newest of each id was kept"]],
    );
    assert.deepEqual(
      await readIds(
        (await converted([`${feed}/**/99[12].osm.gz`, writeAt(`${feed}/a[1].osm`, osm(changeset(7)))])).out,
      ),
      [1, 2, 7],
    );
    await refuse(["convert", `${feed}/*.bz2`, tempPath()], 1, /no file matches/);
  });

  it("fails if a folder contains something that cannot be read", NEEDS_LINKS, () => {
    const folder = dirname(tempFile(osm(changeset(1))));
    symlinkSync(join(folder, "gone"), join(folder, "link.osm"));
    return refuse(["convert", folder, tempPath()], 1, /cannot read .*link\.osm: no such file/);
  });

  it("applies --bbox to the newest record of an id, however the records are batched", async () => {
    const boxed = (open, lon) =>
      changeset(1, `open="${open}" min_lat="1" max_lat="1" min_lon="${lon}" max_lon="${lon}"`);
    for (const sliceBytes of [undefined, 50]) {
      const out = tempPath();
      await convert(tempFile(osm(boxed(true, 1) + boxed(false, 9))), out, { bbox: [0, 0, 3, 3], sliceBytes });
      assert.deepEqual(await readIds(out), []);
    }
  });

  it("names the input that is invalid", () => {
    const inputs = [osm(changeset(1)), osm(changeset("x")), osm(changeset(3))].map((xml, index) =>
      tempFile(xml, `${index}.osm`),
    );
    return refuse(["convert", ...inputs, tempPath()], 1, /[/\\]1\.osm, line 3 /);
  });
});
