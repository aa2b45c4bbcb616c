// This thread's instance of the zstd library. A conversion at the default level never needs it, so it loads at first use.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type * as Zstd from "@bokuweb/zstd-wasm";
import { loadCommonJs, resolveCommonJs } from "../../base/commonjs.js";
import { messageOf } from "../../base/errors.js";
import { OverLimit } from "./limit.js";

type Library = Pick<typeof Zstd, "compress" | "decompress">;

interface EmscriptenModule {
  init(): void;
  instantiateWasm?(imports: object, receive: (instance: WebAssembly.Instance) => void): void;
}

let library: Library | undefined;

export const zstd: Library = {
  compress: (...args) => loaded().compress(...args),
  decompress: (...args) => loaded().decompress(...args),
};

/** The library's own `init` is asynchronous. Emscripten's hook lets it start within a call that cannot wait. */
function loaded(): Library {
  if (library) return library;
  const entry = resolveCommonJs("@bokuweb/zstd-wasm");
  const { Module } = loadCommonJs<{ Module: EmscriptenModule }>(join(dirname(entry), "module.js"));
  const code = new WebAssembly.Module(readFileSync(join(dirname(entry), "zstd.wasm")));
  Module.instantiateWasm = (imports, receive) => receive(new WebAssembly.Instance(code, imports));
  Module.init();
  Module.instantiateWasm = undefined;
  library = loadCommonJs<Library>("@bokuweb/zstd-wasm");
  return library;
}

/** The library allocates whatever size the first frame states. This one is empty and states none, so the limit is used. */
const UNSIZED_FRAME = Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0, 0, 1, 0, 0);
/** How the library's message ends for ZSTD_error_dstSize_tooSmall. */
const NO_ROOM = "code -70";

export function decompressZstd(bytes: Uint8Array, limit: number): Uint8Array {
  const { decompress } = loaded();
  try {
    return decompress(Buffer.concat([UNSIZED_FRAME, bytes]), { defaultHeapSize: limit });
  } catch (cause) {
    throw messageOf(cause).endsWith(NO_ROOM) ? new OverLimit(limit) : new Error("its zstd data is invalid", { cause });
  }
}
