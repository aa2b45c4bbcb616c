// What a report may conclude from a dataset's filters and input. Counting is tested in report.test.js.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { historyBefore, periodBefore } from "../../dist/commands/report/coverage.js";

const HOUR = 3_600_000;
const PLANET = { name: "changesets-251215.osm.bz2", timestamp: "2025-12-15" };
const NOVEMBER = { since: "2025-11-01", until: "2025-12-01" };

/** A dataset with a changeset every `step` hours from `first` to `last`, except in the `hole`. */
function datasetWith({ first = "2023-01-01", last = "2025-12-15", step = 1, hole = [], source, gaps, ...options }) {
  const stored = { first: Date.parse(first), last: Date.parse(last) };
  const manifest = {
    source: { name: "extract.osm", inputs: 1, timestamp: null, ...source },
    replication: gaps && { gaps, timestamp: last },
  };
  const [from, to] = hole.map(Date.parse);
  function activeHours(start, end) {
    const hours = [];
    for (let hour = stored.first; hour <= stored.last && hour < end; hour += step * HOUR)
      if (hour >= start && !(hour >= from && hour < to)) hours.push(hour);
    return hours;
  }
  return { manifest, options, stored, activeHours };
}

describe("the period before", () => {
  const gaps = [{ from: 3, to: 5 }];
  for (const [name, dataset, expected, scope = NOVEMBER] of [
    ["a month is the month before", {}, /^2025-10-01T00/],
    ["a quarter is the quarter before", {}, /^2025-01-01T00/, { since: "2025-04-01", until: "2025-07-01" }],
    ["a running month is as long as the data", {}, /^2025-11-16T23:59:59Z/, { since: "2025-12-01" }],
    ["a month ends at the dataset's --until", { until: "2025-11-11" }, /^2025-10-22T00/],
    ["the input begins within it", { first: "2025-10-01T05:00Z" }, /does not reach back to 2025-10-01/],
    ["the dataset's --since cuts it", { since: "2025-10-02", first: "2025-10-02", source: PLANET }, /not reach back/],
    ["the dataset's --since is its start", { since: "2025-10-01", first: "2025-10-01T05:00Z", step: 8 }, /^2025-10-01/],
    ["the input begins well after --since", { since: "2025-01-01", first: "2025-10-09" }, /not reach back/],
    [
      "a village of the planet is quiet",
      { since: "2025-10-01", first: "2025-10-09", step: 99, source: PLANET },
      /^2025-10-01/,
    ],
    ["a small input begins a usual pause later", { first: "2025-10-09", step: 240 }, /^2025-10-01/],
    ["a small input begins in its second half", { first: "2025-10-20", step: 600 }, /not reach back/],
    ["the input has a hole", { hole: ["2025-10-10", "2025-10-13"] }, /no changesets between 2025-10-09 and 2025-10-13/],
    [
      "the rows end before the input's time",
      { last: "2025-11-20", source: { timestamp: "2025-12-15" } },
      /no changesets/,
    ],
    ["one quiet day is no hole", { hole: ["2025-10-10", "2025-10-11"] }, /^2025-10-01/],
    ["the planet's dump has no holes", { hole: ["2025-10-10", "2025-10-20"], source: PLANET }, /^2025-10-01/],
    [
      "the feed began long after the dump",
      { hole: ["2025-10-10", "2025-10-20"], source: { ...PLANET, timestamp: "2025-10-10" } },
      /no changesets/,
    ],
    ["the feed has gaps", { gaps, source: { timestamp: "2025-11-20" } }, /files of the feed were skipped/],
    ["the feed has gaps only later", { gaps, source: { timestamp: "2025-12-07" } }, /^2025-10-01/],
  ]) {
    it(name, async () => {
      const { since, obstacle } = await periodBefore(datasetWith(dataset), scope);
      assert.match(since ?? obstacle, expected);
    });
  }
});

describe("the history that shows who is new", () => {
  for (const [name, dataset, time, expected] of [
    ["is missing at the start of an extract", {}, "2023-01-01", null],
    ["is too short after eleven months", {}, "2023-12-01", null],
    ["is enough after a year", {}, "2024-01-01", "2023-01-01T00:00:00Z"],
    ["does not begin at a --since before the input", { since: "2015-01-01" }, "2023-06-01", null],
    ["is whole in a region of the planet", { source: PLANET }, "2023-01-01", "2023-01-01T00:00:00Z"],
    ["is whole with the earliest changesets", { first: "2007-01-01" }, "2007-01-01", "2007-01-01T00:00:00Z"],
    ["is cut by the planet's --since", { source: PLANET, since: "2023-01-01" }, "2023-06-01", null],
  ])
    it(name, () => assert.equal(historyBefore(datasetWith(dataset), Date.parse(time)), expected));
});
