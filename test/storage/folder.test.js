import assert from "node:assert/strict";
import { open } from "node:fs/promises";
import { it } from "node:test";
import { FolderStore } from "../../dist/storage/folder/store.js";
import { tempPath } from "../support/cli.js";

async function storeWhoseFirstSync(context, sync) {
  const file = await open(process.execPath);
  context.mock.method(Object.getPrototypeOf(file), "datasync", sync, { times: 1 });
  await file.close();
  const store = new FolderStore(tempPath());
  await store.write("stage/a.tmp").end();
  return store;
}

it("a write that the disk lost fails every flush, whoever asks first, until the file is gone", async (context) => {
  const store = await storeWhoseFirstSync(context, () => Promise.reject(new Error("EIO")));
  await assert.rejects(store.flush(), /EIO/);
  await store.write("note").end();
  await store.clear("sta");
  await assert.rejects(store.flush(), /EIO/);
  await store.clear("stage");
  await store.flush();
});

it("a flush waits for a file that an earlier flush is still waiting for", async (context) => {
  const events = [];
  const slowly = () => new Promise((resolve) => setTimeout(() => resolve(events.push("synced")), 200));
  const store = await storeWhoseFirstSync(context, slowly);
  await Promise.all([1, 2].map((call) => store.flush().then(() => events.push(call))));
  assert.deepEqual(events, ["synced", 1, 2]);
});
