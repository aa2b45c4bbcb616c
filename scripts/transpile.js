// Turns TypeScript into JavaScript without checking types, so only the files that have changed need to be read.
import { readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative, sep } from "node:path";
import { filesBelow, pendingBuild } from "./files.js";

const CONFIG = "tsconfig.json";
const TOOLS = [CONFIG, "package-lock.json", "scripts/transpile.js"];
const EACH_FILE_ALONE = { module: "ESNext", noCheck: true, noResolve: true, noLib: true, types: [] };

/** Writes a module to `outDir` for each new or changed one in `rootDir`. */
export function transpile(rootDir, outDir, { sourceMap = false } = {}) {
  const outputOf = (source) => join(outDir, relative(rootDir, source)).replace(/\.ts$/, ".js");
  const sources = filesBelow(rootDir).filter((path) => /(?<!\.d)\.ts$/.test(path) && !isBelow("kernel", path));
  const steps = sources.map((source) => ({ source, markBuilt: pendingBuild(outputOf(source), [source, ...TOOLS]) }));
  const changed = steps.filter(({ markBuilt }) => markBuilt);
  const paths = changed.map(({ source }) => source);
  if (paths.length > 0) emit(paths, { rootDir, outDir, sourceMap });
  for (const { markBuilt } of changed) markBuilt();

  // A module whose source was deleted or moved must not be imported, or published, by accident.
  // The public types have no source of their own.
  const outputs = new Set([...sources.map(outputOf), join(outDir, "public.js")]);
  const orphans = filesBelow(outDir).filter((path) => {
    const module = path.replace(/\.(js\.map|d\.ts)$/, ".js");
    return module.endsWith(".js") && !outputs.has(module) && !isBelow("bundle", path);
  });
  for (const path of orphans) rmSync(path);
}

const isBelow = (folderName, path) => path.split(sep).includes(folderName);

function emit(sources, settings) {
  const ts = createRequire(import.meta.url)("typescript");
  const { target, verbatimModuleSyntax } = JSON.parse(readFileSync(CONFIG, "utf8")).compilerOptions;
  const { options } = ts.convertCompilerOptionsFromJson(
    { target, verbatimModuleSyntax, ...EACH_FILE_ALONE, ...settings },
    process.cwd(),
  );
  const program = ts.createProgram(sources, options);
  const syntaxErrors = program.getSyntacticDiagnostics();
  const errors = syntaxErrors.length > 0 ? syntaxErrors : program.emit().diagnostics;
  if (errors.length === 0) return;
  console.error(ts.formatDiagnostics(errors, ts.createCompilerHost(options)));
  process.exit(1);
}
