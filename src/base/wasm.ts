import { readFileSync } from "node:fs";

/** Returns a function that creates instances of a kernel. The kernel is compiled on the first call. */
export function kernelFactory<Exports>(url: URL): () => Exports {
  let module: WebAssembly.Module | undefined;
  return () => {
    module ??= new WebAssembly.Module(readFileSync(url));
    return new WebAssembly.Instance(module).exports as Exports;
  };
}
