// Compiles the manual's examples in the current folder, which is a new project that has the package installed.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import ts from "typescript";

/** These would compile if the types were `any`. */
const MISTAKES = `import { convert, readChangesets } from "osm-changesets";
// @ts-expect-error
await convert("in.osm", "out/", { derive: "colour" });
// @ts-expect-error
for await (const { id } of readChangesets("in.osm")) id satisfies number;`;

const manual = readFileSync(new URL("../../docs/reference/library.md", import.meta.url), "utf8");
const examples = Array.from(manual.matchAll(/^```ts\n(.*?)^```/gms), ([, code]) => code);
assert.ok(examples.length > 0, "the manual has no examples");
const files = [...examples, MISTAKES].map((code, index) => {
  writeFileSync(`example-${index}.mts`, code);
  return `example-${index}.mts`;
});

const options = { strict: true, skipLibCheck: false, module: ts.ModuleKind.NodeNext, types: [], noEmit: true };
const errors = ts.getPreEmitDiagnostics(ts.createProgram(files, options));
assert.equal(ts.formatDiagnostics(errors, ts.createCompilerHost(options)), "");
