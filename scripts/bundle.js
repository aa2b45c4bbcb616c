// Joins the modules of dist/ into a few files, for the command line and for the changesets' worker. Node takes about a
// millisecond for each module, on every thread, and that was much of a small conversion's time.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { rollup } from "@rollup/wasm-node";

const OUT = resolve("dist/bundle");
const [MAIN, CONVERT, WORKER] = ["cli/main", "tables/changesets/convert", "tables/changesets/worker"].map((name) =>
  resolve(`dist/${name}.js`),
);
/** The one package that every command loads, and that has about a hundred modules. */
const ZOD = dirname(createRequire(import.meta.url).resolve("zod/package.json"));

const plugin = {
  name: "osm-changesets",
  resolveId: (id) => (id === "zod" ? join(ZOD, "index.js") : id.startsWith(".") || isAbsolute(id) ? null : false),
  load: (id) =>
    existsSync(`${id}.map`) ? { code: readFileSync(id, "utf8"), map: readFileSync(`${id}.map`, "utf8") } : null,
  /** Kernels, and the workers of other commands, stay where they are. No line moves, so the source map still holds. */
  transform: (code, id) => ({
    map: null,
    code: code.replace(/new URL\("([^"]+)", import\.meta\.url\)/g, (_, name) => {
      const path = relative(OUT, resolve(dirname(id), name)).replaceAll(sep, "/");
      return `new URL("${path}", import.meta.url)`;
    }),
  }),
  banner: ({ moduleIds }) =>
    moduleIds.some((id) => id.startsWith(ZOD))
      ? `/*! Holds parts of zod.\n${readFileSync(join(ZOD, "LICENSE"))}*/`
      : "",
};

/** @param together for each file that is to be loaded in one go, the module that it holds with all its imports */
async function bundle(entry, name, together) {
  const build = await rollup({
    input: { [name]: entry },
    plugins: [plugin],
    preserveEntrySignatures: "allow-extension",
    treeshake: { moduleSideEffects: (id) => !id.startsWith(ZOD) },
    onLog(level, log, report) {
      if (!(log.id ?? log.ids?.[0] ?? "").startsWith(ZOD)) report(level === "warn" ? "error" : level, log);
    },
  });
  await build.write({
    dir: OUT,
    chunkFileNames: `${name}-[name].js`,
    manualChunks: together,
    sourcemap: true,
    sourcemapExcludeSources: true,
  });
  await build.close();
}

rmSync(OUT, { recursive: true, force: true });
await bundle(MAIN, "main", { cli: [MAIN], convert: [CONVERT] });
await bundle(WORKER, "worker");
