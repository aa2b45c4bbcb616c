import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { it } from "node:test";
import { pathToFileURL } from "node:url";
import { projectPath, tempFile, tempPath } from "./support/cli.js";
import { inYears } from "./support/commits.js";

const read = (path) => readFileSync(projectPath(path), "utf8");
const filesIn = (folder, pattern) =>
  readdirSync(projectPath(folder), { recursive: true }).flatMap((path) =>
    pattern.test(path) ? `${folder}/${path}` : [],
  );

/** The packages that a source loads at run time. */
function packagesIn(path) {
  const code = read(path).replace(/^import type [^;]*;/gm, "");
  const loads =
    /(?:\bfrom |\bimport\(|\b(?:loadCommonJs|require)(?:<.*?>)?\(\s*|\.resolve\()["`]((?:@[\w-]+\/)?[\w-]+)["/]/gs;
  return [...code.matchAll(loads)].map(([, name]) => name);
}

it("the dependencies are exactly the packages that the source loads", () => {
  const { dependencies, optionalDependencies } = JSON.parse(read("package.json"));
  const sources = filesIn("src", /(?<!\.d|s3.sdk)\.ts$/);
  assert.deepEqual(
    [...new Set(sources.flatMap(packagesIn))].sort(),
    Object.keys({ ...dependencies, ...optionalDependencies }).sort(),
  );
});

it("the bundled AWS SDK needs no package, and comes with its licence", () => {
  const code = filesIn("dist/aws-sdk", /\.mjs$/)
    .map(read)
    .join("\n");
  const imports = [...code.matchAll(/(?:^(?:import|export) (?:.* from )?|\bimport\()'([^']+)'/gm)].map(
    ([, name]) => name,
  );
  assert.ok(imports.includes("node:crypto"));
  assert.deepEqual(
    imports.filter((name) => !/^(node:|\.\/)/.test(name)),
    [],
  );
  assert.match(read("dist/aws-sdk/LICENSES.txt"), /^@aws-sdk\/client-s3 .*\n(.+\n)*\s+Apache License/m);
});

it("the AWS SDK is not loaded for a folder", () => {
  const script = (out) => `const { convert } = await import("${pathToFileURL(projectPath("dist/index.js"))}");
    await convert(...${JSON.stringify([inYears({ 1: 2009 }), out])}, { retries: 0, threads: 1 }).catch(() => {});
    const { Session } = await import("node:inspector");
    const [session, urls] = [new Session(), []];
    session.connect();
    session.on("Debugger.scriptParsed", ({ params }) => urls.push(params.url)).post("Debugger.enable");
    console.log(urls.some((url) => url.includes("aws-sdk")));`;
  const isLoadedFor = (out) => String(execFileSync(process.execPath, [tempFile(script(out), "a.mjs")])).trim();
  assert.deepEqual([isLoadedFor(tempPath()), isLoadedFor("s3://bucket")], ["false", "true"]);
});
