// Which changesets are in an area.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { readChangesets } from "osm-changesets";
import { boxTestFor } from "../../../../dist/tables/changesets/area/box-test.js";
import { createArea } from "../../../../dist/tables/changesets/area/create.js";
import { toRing } from "../../../../dist/tables/changesets/area/rings.js";
import { changeset, osm, SEEDED } from "../../../support/changesets.js";
import { tempFile } from "../../../support/cli.js";
import { LONG } from "../../../support/long.js";
import { boxed, collection, polygon, rectangle, selected } from "./shapes.js";

/** Boxes are written as "west south east north", and points as "lon lat". */
async function expectSelection(area, inside, outside) {
  const [wanted, others] = [inside, outside].map((list) => list.map((text) => text.split(" ")));
  assert.deepEqual(await selected(area, [...wanted, ...others]), wanted);
}

describe("a changeset is in an area", () => {
  it("if its centre is, and it is small or within the bounds", () =>
    expectSelection(
      polygon([
        [0, 0],
        [10, 0],
        [0, 10],
      ]),
      ["1 1", "-0.4 2 0.6 3", "0 0 9 9", "0 0 10 10", "1 1 8 1"],
      ["9 9", "-0.6 2 0.4 3", "-0.1 2 4 3", "2 -0.1 3 4", "4 4 10 10", "-180 -90 180 90"],
    ));

  it("by exactly one degree, where floating point would be above it", () =>
    expectSelection(
      polygon(rectangle(1.5, 1.5, 2, 2)),
      ["1.2 1.2 2.2 2.2"],
      ["1.2 1.2 2.2000001 2.2", "1.2 1.2 2.2 2.2000001"],
    ));

  it("on a border, also on that of a hole", () =>
    expectSelection(
      polygon(rectangle(0.15, 0.15, 9, 9), rectangle(4, 4, 6, 6)),
      ["9 9", "9 5", "5 9", "4 5", "6 6", "0.1 0.1 0.2 0.2", "3.9999999 5 4 5"],
      ["5 5", "9.0000001 5", "9 5 9.0000001 5", "4 5 4.0000001 5"],
    ));

  it("on the right side of a long edge that it misses by less than a rounding error", () => {
    // Neighbouring Fibonacci numbers: the cross product is 1, and its two terms are above 2^53.
    const triangle = polygon([
      [0, 0],
      [113.490317, 0],
      [113.490317, 70.1408733],
    ]);
    return expectSelection(triangle, ["43.3494437 26.7914296"], ["70.1408733 43.3494437"]);
  });

  it("if it is in any of the features, which may overlap or fill a hole", () =>
    expectSelection(
      collection(
        polygon(rectangle(0, 0, 6, 6), rectangle(1, 1, 3, 3)),
        polygon(rectangle(4, 4, 9, 9)),
        polygon(rectangle(2, 2, 3, 3)),
      ),
      ["5 5", "8 8", "2.5 2.5", "0 0 9 9"],
      ["1.5 1.5", "8 1"],
    ));

  it("on both sides of the antimeridian, where the bounds do not go around the world", () =>
    expectSelection(
      collection(polygon(rectangle(20, 40, 180.000002, 70)), polygon(rectangle(-180, 60, -170, 70))),
      ["180 65", "-180 65", "30 50 170 60", "-179 61 -171 69"],
      ["0 65", "-100 50 170 60", "-179.9 64 179.9 65", "-179 61 -169 69"],
    ));

  it("anywhere, if the area is the world", () =>
    expectSelection(polygon(rectangle(-180, -90, 180, 90)), ["-180 -90", "180 90", "-180 -90 180 90"], []));

  it("in a band around the world, wherever its ring starts", async () => {
    const corners = rectangle(-180, 10, 180, 20).slice(1);
    for (const start of corners.keys())
      await expectSelection(polygon([...corners.slice(start), ...corners.slice(0, start)]), ["0 15"], ["0 25"]);
  });

  it("in Antarctica, whose edges stop just short of the antimeridian", () =>
    expectSelection(polygon(rectangle(-179.999999, -90, 179.999999, -60)), ["0 -70"], ["0 -50"]));

  it("never without a whole and valid box", async () => {
    const records = [
      boxed(1, [0, 0]),
      changeset(2),
      changeset(3, 'min_lon="0" min_lat="0"'),
      boxed(4, [0.2, 0, 0.1, 0]),
      boxed(5, [-214.7483648, 0, 214.7483647, 0]),
    ];
    const [area, ids] = [polygon(rectangle(-1, -1, 1, 1)), []];
    for await (const { id } of readChangesets(tempFile(osm(records.join(""))), { area })) ids.push(Number(id));
    assert.deepEqual(ids, [1]);
  });
});

/** By a ray to the north, over every edge. Small whole numbers keep it exact. */
function placeIn(ring, x, y) {
  let crossings = 0;
  for (let index = 0; index < ring.length; index++) {
    const from = ring[index];
    const to = ring[(index + 1) % ring.length];
    if ((from[0] - x) * (to[0] - x) > 0) continue;
    const [[ax, ay], [bx, by]] = from[0] <= to[0] ? [from, to] : [to, from];
    const above = (ay - y) * (bx - ax) + (by - ay) * (x - ax);
    if (above === 0 && ax <= x && x <= bx && Math.min(ay, by) <= y && y <= Math.max(ay, by)) return "border";
    if (ax <= x && x < bx && above > 0) crossings++;
  }
  return crossings % 2 === 1 ? "inside" : "outside";
}

it("the index agrees with a plain count of crossings, for tangled rings [long]", () => {
  const step = fc.integer({ min: -3, max: 3 });
  const steps = fc.array(fc.tuple(step, step), { minLength: 3, maxLength: 90, size: "max" });
  const ring = steps
    .map((all) => {
      let [x, y] = [0, 0];
      return all.map(([east, north]) => {
        [x, y] = [x + east, y + north];
        return [x, y];
      });
    })
    .filter((vertices) => new Set(vertices.map(String)).size >= 3);
  const polygons = fc.array(fc.array(ring, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 });
  // A distant triangle makes the cells larger, so that many points share one.
  const distance = fc.constantFrom(40, 900, 4000);
  const property = fc.property(polygons, distance, (near, far) => {
    const all = [...near, [rectangle(far, far, far + 1, far + 1)]];
    const scaled = all.map((rings) => rings.map((each) => toRing(each.map(([x, y]) => [x / 100, y / 100]))));
    const isInArea = boxTestFor(createArea(scaled));
    for (let x = -15; x <= 15; x += 0.5) {
      for (let y = -15; y <= 15; y++) {
        const expected = near.some(
          ([outer, ...holes]) =>
            placeIn(outer, x, y) !== "outside" && holes.every((hole) => placeIn(hole, x, y) !== "inside"),
        );
        if (isInArea(x / 100, y / 100, x / 100, y / 100) !== expected) assert.fail(`${x}, ${y} should be ${expected}`);
      }
    }
  });
  fc.assert(property, { ...SEEDED, numRuns: LONG ? 300 : 5 });
});
