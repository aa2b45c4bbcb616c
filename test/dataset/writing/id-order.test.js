import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { field } from "../../../dist/columns/types.js";
import { batchFromRows, rowAt } from "../../../dist/columns/values.js";
import { loadsInIdOrder } from "../../../dist/dataset/writing/id-order.js";
import { mergeTasks } from "../../../dist/dataset/writing/merge-tasks.js";
import { spill } from "../../../dist/dataset/writing/stored-groups.js";
import { encodeRowGroup } from "../../../dist/formats/parquet/encode.js";
import { LocalFile } from "../../../dist/storage/local-file.js";
import { SEEDED } from "../../support/changesets.js";
import { tempPath } from "../../support/cli.js";
import { fewer } from "../../support/long.js";

const table = {
  fields: [field("id", "int64", false), field("arrival", "int64", false)],
  encoding: { compression: "none" },
  pool: { size: 2, run: async (task, job) => mergeTasks[task](job) },
  transaction: { createScratchFile: () => new LocalFile(tempPath()) },
};
const [ROW_BYTES, LOAD_ROWS] = [16, 40];

it("loads are small, rise by id, and keep the order of arrival for each id [long]", () => {
  const id = fc.oneof(fc.bigInt(-50n, 300n), fc.constantFrom(7n, 2n ** 63n - 1n, -(2n ** 63n)));
  const arrivals = fc.array(fc.uniqueArray(id, { minLength: 1, maxLength: 20, size: "max" }), {
    maxLength: 70,
    size: "max",
  });
  const property = fc.asyncProperty(arrivals, async (idsOfGroups) => {
    const [groups, all] = [[], []];
    for (const [arrival, ids] of idsOfGroups.entries()) {
      const rows = ids.toSorted((a, b) => (a < b ? -1 : 1)).map((each) => ({ id: each, arrival: BigInt(arrival) }));
      const group = {
        ...encodeRowGroup(batchFromRows(table.fields, rows), table.encoding),
        ids: { min: rows[0].id, max: rows.at(-1).id },
      };
      groups.push({ ...(await spill(table.transaction, group)), decodedBytes: rows.length * ROW_BYTES });
      all.push(...rows);
    }
    const byId = (rows) => rows.toSorted((a, b) => (a.id < b.id ? -1 : Number(a.id > b.id)));
    const found = [];
    for await (const load of loadsInIdOrder(groups, table, LOAD_ROWS * ROW_BYTES)) {
      const batch = mergeTasks.decodeGroups({ groups: load.map(({ location }) => location), fields: table.fields });
      assert.ok(batch.rows <= LOAD_ROWS);
      found.push(...byId(Array.from({ length: batch.rows }, (_, row) => rowAt(batch, row))));
    }
    assert.deepEqual(found, byId(all));
  });
  return fc.assert(property, { ...SEEDED, numRuns: fewer(12) });
});
