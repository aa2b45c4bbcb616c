import { readFileSync } from "node:fs";

/** Returns a maker of instances of a kernel, which is compiled when the first is made. */
export function kernelFactory<Exports>(url: URL): () => Exports {
  let module: WebAssembly.Module | undefined;
  return () => {
    module ??= new WebAssembly.Module(readFileSync(url));
    return new WebAssembly.Instance(module).exports as Exports;
  };
}
