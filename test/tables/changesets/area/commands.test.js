// --area in each command that writes a dataset.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { describe, it } from "node:test";
import { sync } from "osm-changesets";
import { osm } from "../../../support/changesets.js";
import {
  converted,
  editManifest,
  manifestOf,
  refuse,
  runJson,
  SAMPLE,
  succeed,
  tempFile,
  tempPath,
} from "../../../support/cli.js";
import { globOf, readIds, sql } from "../../../support/duckdb.js";
import { FIRST, feedFiles, MINUTE, writeFeed } from "../../../support/feed.js";
import { LONG, LONG_ONLY } from "../../../support/long.js";
import { CHANGESETS, orc } from "../../../support/orc-writer.js";
import { SAMPLE_DATASET } from "../../../support/sample.js";
import { serveSite, timeAt } from "../../../support/site.js";
import { areaFile, boxed, polygon, rectangle } from "./shapes.js";

const square = (low, high) => polygon(rectangle(low, low, high, high));
const POINTS = [1, 3, 5].map((id) => boxed(id, [id, id])).join("\n");

describe("convert --area", () => {
  it("gives the rows that SQL gives, also when it seeks [long]", LONG_ONLY, async () => {
    const diamond = polygon([
      [-70, 0],
      [0, -70],
      [70, 0],
      [0, 70],
    ]);
    const flags = ["--area", areaFile(diamond), "--since", "2024", "--assume-sorted", "--slice-bytes", "20000"];
    const { out } = await converted(SAMPLE, ...flags);
    const expected = await sql(`select id from ${globOf(SAMPLE_DATASET)}
      where created_at >= '2024-01-01 00:00:00Z' and abs(min_lon + max_lon) + abs(min_lat + max_lat) <= 140
        and (greatest(max_lon - min_lon, max_lat - min_lat) <= 1 or greatest(-min_lon, -min_lat, max_lon, max_lat) <= 70)
      order by id`);
    assert.ok(expected.length > 100 && manifestOf(out).source.partial);
    assert.deepEqual(
      await readIds(out),
      expected.map(({ id }) => id),
    );
  });

  it("takes the union of several files, from ORC and with the reference engine", async () => {
    const flags = ["--area", areaFile(square(0, 2)), "--area", areaFile(square(4, 6))];
    const box = (side) => ({ min_lon: side, min_lat: side, max_lon: side, max_lat: side });
    const rows = [1, 3, 5].map((id) => ({ id, created_at: Date.UTC(2020, 0), ...box(String(id)) }));
    const table = tempFile(orc(CHANGESETS, [...rows, { id: 6, created_at: Date.UTC(2020, 0) }]), "changesets.orc");
    assert.deepEqual(await readIds((await converted(table, ...flags)).out), [1, 5]);
    const reference = await converted(tempFile(osm(POINTS)), ...flags, "--engine", "reference");
    assert.deepEqual(await readIds(reference.out), [1, 5]);
  });

  it("compares the polygons for --if-changed, and not the file's name [long]", LONG_ONLY, async () => {
    const [input, file] = [tempFile(osm(POINTS)), areaFile(square(0, 2))];
    const { out } = await converted(input, "--area", file);
    const again = (area) => runJson(["convert", input, out, "--area", area, "--if-changed"]);
    assert.equal((await again(areaFile(square(0, 2)))).unchanged, true);
    writeFileSync(file, JSON.stringify(square(0, 4)));
    assert.deepEqual([(await again(file)).unchanged, await readIds(out)], [false, [1, 3]]);
  });
});

it("shards are merged only if they have the same area, which may be large [long]", async () => {
  const [input, out] = [tempFile(osm(POINTS)), tempPath()];
  // In the long tests, its text is more than a megabyte.
  const length = LONG ? 120_000 : 100;
  const teeth = Array.from({ length }, (_, index) => [(4 * index) / length, index % 2 === 0 ? 4 : 80]);
  const large = areaFile(polygon([[4, 0], [0, 0], ...teeth]));
  const shard = (which, area) => succeed(["convert", input, out, "--shard", which, "--area", area]);
  await shard("0/2", large);
  await shard("1/2", areaFile(square(0, 9)));
  await refuse(["merge-shards", out], 1, /shard 1\/2 was made with other options/);
  await shard("1/2", large);
  await succeed(["merge-shards", out]);
  assert.deepEqual([await readIds(out), manifestOf(out).formatVersion], [[1, 3], 3]);
});

it("update uses the stored area, inspect summarizes it, and a damaged one is refused", async () => {
  const file = areaFile(square(0, 4));
  const { out } = await converted(tempFile(osm(POINTS)), "--area", file);
  rmSync(file);
  // The box of 3 grows out of the area, and that of 8 grows into it.
  const first = boxed(3, [3, 3, 9, 9]) + boxed(6, [2, 2]) + boxed(7, [7, 7]) + boxed(8, [4.1, 2]);
  const feed = writeFeed(feedFiles([first, boxed(8, [3.5, 2, 4.1, 2])]));
  const update = ["update", out, "--feed", feed, "--from-sequence", String(FIRST)];
  assert.deepEqual([(await runJson(update)).removed, await readIds(out)], [1, [1, 6, 8]]);

  const { formatVersion, options } = await runJson(["inspect", out]);
  const { sha256 } = manifestOf(out).options.area;
  assert.deepEqual([formatVersion, options.area], [3, { vertices: 4, bounds: [0, 0, 4, 4], sha256 }]);
  assert.match((await succeed(["inspect", out])).stdout, /^Area +4 vertices within 0,0,4,4 \(checksum \w{8}\)$/m);

  editManifest(out, ({ options: { area } }) => Object.assign(area, { polygons: area.polygons.slice(1) }));
  await refuse(update, 1, /the manifest's option area is invalid/);
});

it("sync remembers the area, and rebuilds only for another one", async (context) => {
  // Each changeset is at longitude `id`, between the latitudes 1 and 2.
  const history = Array.from({ length: 9 }, (_, id) => {
    const created = timeAt(id * 2) + 1000;
    return { id, created, closed: created + MINUTE / 2, lon: id };
  });
  const [site, out] = [await serveSite(context, history, 20), tempPath()];
  const again = async (now, options) => {
    site.now = now;
    const { rebuilt } = await sync(out, { ...site.options, maxAge: "9999w", threads: 1, ...options });
    return [rebuilt, await readIds(out)];
  };
  const wide = polygon(rectangle(1, 0, 7, 9));
  site.publish(4);
  assert.deepEqual(await again(6, { area: areaFile(wide) }), [true, [1, 2]]);
  assert.deepEqual(await again(10), [false, [1, 2, 3, 4]]);
  assert.deepEqual(await again(20, { area: wide }), [false, [1, 2, 3, 4, 5, 6, 7]]);

  const { stderr } = await succeed(["sync", out, "--max-age", "9999w", "--area", areaFile(square(0, 2))]);
  assert.match(stderr, /--area was 4 vertices within 1,0,7,9 .* and is now 4 vertices within 0,0,2,2 /);
  assert.deepEqual([await readIds(out), manifestOf(out).formatVersion], [[0, 1, 2], 3]);
});
