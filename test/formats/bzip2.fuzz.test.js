import assert from "node:assert/strict";
import { it } from "node:test";
import { generateDump } from "#generators/dump.js";
import { bzip2, bzip2Streams } from "../support/bzip2-writer.js";
import { fuzz, outcome, seeds } from "../support/fuzz.js";
import { DECODERS, decompress, readByReference, readFast } from "../support/in-process.js";

it("the bzip2 kernel gives the original text, or an error [long]", async () => {
  const codeBits = (symbol) => (symbol < 2 ? 2 : 9 + (symbol % 12));
  const packed = seeds.map((text, index) =>
    index % 2 ? bzip2(text, { codeBits, blockBytes: 900 }) : bzip2Streams(text, 1200),
  );
  await fuzz(packed, async (bytes, index, random) => {
    const kernel = await outcome(decompress(bytes, DECODERS.kernel));
    // A file that ends between two streams is valid bzip2. Only its XML shows the loss.
    if (kernel.value) assert.deepEqual(kernel.value, seeds[index].subarray(0, kernel.value.length));
    const sliced = await outcome(readFast(bytes, 50 + random.skewed(9000)));
    assert.equal("value" in sliced, kernel.value?.length >= seeds[index].length - 1);
    if (sliced.value) assert.deepEqual(sliced.value.rows, await readByReference(packed[index]));
    return "value" in kernel;
  });
});

it("a damaged block with tunnels gives the original text, or an error [long]", async () => {
  const text = Buffer.from([...generateDump(150)].join(""));
  // Codes of one length stay in step after a change, so the damage reaches the links.
  await fuzz([bzip2(text, { codeBits: () => 8 })], async (bytes) => {
    const kernel = await outcome(decompress(bytes, DECODERS.kernel));
    if (kernel.value?.length > 0) assert.ok(kernel.value.equals(text));
    return "value" in kernel;
  });
});
