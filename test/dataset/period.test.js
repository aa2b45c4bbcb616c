import assert from "node:assert/strict";
import { it } from "node:test";
import { mayHaveRows } from "../../dist/dataset/period.js";

const DECEMBER = { since: "2020-12-01T00:00:00Z", until: "2021-01-01T00:00:00Z" };

it("a partition is left out only if it lies outside the period", () => {
  const kept = ["", "opened_year=2020/", "opened_year=2020/opened_month=12/"];
  const others = ["2019/", "2021/", "2020/opened_month=11/", "2021/opened_month=1/"].map((end) => `opened_year=${end}`);
  const isKept = (folder) => mayHaveRows(DECEMBER, `${folder}part-0.parquet`);
  assert.deepEqual([...kept, ...others].filter(isKept), kept);
  assert.equal(mayHaveRows({ until: "0100-01-01T00:00:00Z" }, "opened_year=99/part-0.parquet"), true);
});

it("a row group is left out only if its statistics lie outside the period", () => {
  const plain = (time) => Buffer.from(BigInt64Array.of(BigInt(time)).buffer);
  const isKept = (statistics, path = "part-0.parquet") =>
    mayHaveRows(DECEMBER, path, {
      columns: [{ meta_data: { path_in_schema: ["created_at"], statistics } }],
    });
  const [since, until] = [DECEMBER.since, DECEMBER.until].map(Date.parse);
  const at = (time) => isKept({ min_value: plain(time), max_value: plain(time) });
  assert.deepEqual([since - 1, since, until - 1, until].map(at), [false, true, true, false]);
  assert.equal(isKept(undefined), true);
  // Damaged statistics: the wrong way round, or outside their partition.
  assert.equal(isKept({ min_value: plain(since), max_value: plain(0) }), true);
  assert.equal(isKept({ min_value: plain(0), max_value: plain(0) }, "opened_year=2020/part-0.parquet"), true);
});
