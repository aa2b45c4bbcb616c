import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { deflateRawSync, deflateSync } from "node:zlib";
import snappy from "snappyjs";
import { loadDecompressor } from "../../dist/formats/compression/blocks.js";
import { OverLimit } from "../../dist/formats/compression/limit.js";
import { zstd } from "../../dist/formats/compression/zstd.js";
import { fuzz } from "../support/fuzz.js";

const TEXT = Buffer.from(
  `abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ${"way ".repeat(200)}node 1 node 2 node 3, the end`,
);
// Those in base64 were written by the lz4 and zstd commands.
const BLOCKS = [
  ["zlib", "", deflateSync(TEXT)],
  ["deflate", "", deflateRawSync(TEXT)],
  ["snappy", "", snappy.compress(TEXT)],
  [
    "lz4",
    "",
    Buffer.from(
      "/zNhYmNkZWZnaGlqa2xtbm9wcXJzdHV2d3h5ejAxMjM0NTY3ODlBQkNERUZHSElKS0xNTk9QUVJTVFVWV1hZWndheSAEAP///wxibm9kZSAxBwASMgcAoDMsIHRoZSBlbmQ=",
      "base64",
    ),
  ],
  ["zstd", "that states its size", zstd.compress(TEXT)],
  [
    "zstd",
    "that states no size",
    Buffer.from(
      "KLUv/QRYBQMANAVhYmNkZWZnaGlqa2xtbm9wcXJzdHV2d3h5ejAxMjM0NTY3ODlBQkNERUZHSElKS0xNTk9QUVJTVFVWV1hZWndheSBub2RlIDEyMywgdGhlIGVuZAMAYAiVoYSMV84M9LzlQQ==",
      "base64",
    ),
  ],
  ["zstd", "in two frames", Buffer.concat([zstd.compress(TEXT.subarray(0, 9)), zstd.compress(TEXT.subarray(9))])],
];

for (const [codec, kind, block] of BLOCKS) {
  const decompress = await loadDecompressor(codec);

  describe(`a block of ${codec} ${kind}`, () => {
    it("is unpacked up to the limit, and no further", () => {
      for (const limit of [TEXT.length, 1 << 25]) assert.deepEqual(Buffer.from(decompress(block, limit)), TEXT);
      for (const limit of [0, TEXT.length - 1]) assert.throws(() => decompress(block, limit), OverLimit);
    });

    it("never gives other bytes when it is cut off", () => {
      for (let length = 1; length < block.length; length++) {
        const data = attempt(decompress, block.subarray(0, length)) ?? [];
        assert.ok(data.length < TEXT.length);
        assert.deepEqual(Buffer.from(data), TEXT.subarray(0, data.length));
      }
    });

    it("stays within the limit when it is damaged, and leaves the codec usable [long]", async () => {
      await fuzz([block], async (bytes) => {
        const data = attempt(decompress, bytes);
        assert.ok(!data || data.length <= 2000);
        return data !== undefined;
      });
      assert.deepEqual(Buffer.from(decompress(block, 2000)), TEXT);
    });
  });
}

function attempt(decompress, bytes) {
  try {
    return decompress(bytes, 2000);
  } catch (error) {
    assert.ok(error instanceof OverLimit || error.constructor === Error, error);
    assert.ok(!(error.cause instanceof WebAssembly.RuntimeError), error.cause);
    return undefined;
  }
}
