// This thread's instance of zstd.
import type * as Zstd from "@bokuweb/zstd-wasm";
import { loadCommonJs } from "../../base/commonjs.js";
import { messageOf } from "../../base/errors.js";
import { OverLimit } from "./limit.js";

export const zstd = loadCommonJs<typeof Zstd>("@bokuweb/zstd-wasm");
await zstd.init();

/** The library allocates whatever size the first frame states. This one is empty and states none, so the limit is used. */
const UNSIZED_FRAME = Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0, 0, 1, 0, 0);
/** How the library's message ends for ZSTD_error_dstSize_tooSmall. */
const NO_ROOM = "code -70";

export function decompressZstd(bytes: Uint8Array, limit: number): Uint8Array {
  try {
    return zstd.decompress(Buffer.concat([UNSIZED_FRAME, bytes]), { defaultHeapSize: limit });
  } catch (cause) {
    throw messageOf(cause).endsWith(NO_ROOM) ? new OverLimit(limit) : new Error("its zstd data is invalid", { cause });
  }
}
