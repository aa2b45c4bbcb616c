// Turns TypeScript into JavaScript without checking types, so only the files that have changed need to be read.
import { readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative, sep } from "node:path";
import { filesBelow, isStale } from "./files.js";

const CONFIG = "tsconfig.json";
const EACH_FILE_ALONE = { module: "ESNext", noCheck: true, noResolve: true, noLib: true, types: [] };

/** Writes a module to `outDir` for each new or changed one in `rootDir`. Returns whether `outDir` has changed. */
export function transpile(rootDir, outDir, { sourceMap = false } = {}) {
  const outputOf = (source) => join(outDir, relative(rootDir, source)).replace(/\.ts$/, ".js");
  const sources = filesBelow(rootDir).filter((path) => /(?<!\.d)\.ts$/.test(path) && !isBelow("kernel", path));
  const changed = sources.filter((source) => isStale(outputOf(source), [source, CONFIG]));
  if (changed.length > 0) emit(changed, { rootDir, outDir, sourceMap });

  // A module whose source was deleted or moved must not be imported, or published, by accident.
  const outputs = new Set(sources.map(outputOf));
  const orphans = filesBelow(outDir).filter((path) => {
    const module = path.replace(/\.(js\.map|d\.ts)$/, ".js");
    return module.endsWith(".js") && !outputs.has(module) && !isBelow("bundle", path);
  });
  for (const path of orphans) rmSync(path);
  return changed.length + orphans.length > 0;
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
