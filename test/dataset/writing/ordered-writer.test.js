import assert from "node:assert/strict";
import { join } from "node:path";
import { it } from "node:test";
import { field } from "../../../dist/columns/types.js";
import { batchFromRows } from "../../../dist/columns/values.js";
import { transact } from "../../../dist/dataset/commit/transaction.js";
import { mergeTasks } from "../../../dist/dataset/writing/merge-tasks.js";
import { OrderedWriter } from "../../../dist/dataset/writing/ordered-writer.js";
import { encodeRowGroup } from "../../../dist/formats/parquet/encode.js";
import { withStore } from "../../../dist/storage/open-store.js";
import { tempPath } from "../../support/cli.js";
import { literal, sql } from "../../support/duckdb.js";

const [fields, encoding] = [[field("id", "int64", false)], { compression: "none" }];
const pool = { size: 2, run: async (task, job) => mergeTasks[task](job) };

it("small row groups wait as copies, not as views of the result that they came in, and become one", async () => {
  const out = tempPath();
  async function write(transaction) {
    const writer = new OrderedWriter({ transaction, pool, fields, encoding });
    for (const id of [1n, 2n]) {
      const group = encodeRowGroup(batchFromRows(fields, [{ id }]), encoding);
      await writer.append([{ ...group, path: "part-0.parquet", ids: { min: id, max: id }, decodedBytes: 8 }], true);
      for (const bytes of [group.data, group.footer]) bytes.fill(0);
    }
    const [{ file }] = await writer.finish();
    const path = literal(join(out, file.path));
    assert.deepEqual(await sql(`from read_parquet(${path})`), [{ id: 1 }, { id: 2 }]);
    assert.deepEqual(await sql(`select num_row_groups from parquet_file_metadata(${path})`), [{ num_row_groups: 1 }]);
  }
  await withStore(out, {}, (store) => transact(store, { command: "test", foreign: "refuse" }, write));
});
