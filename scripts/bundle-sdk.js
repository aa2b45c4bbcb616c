// Bundles the parts of the AWS SDK that src/storage/s3/sdk.ts names into dist/aws-sdk/, with their licences.
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pendingBuild } from "./files.js";

const ENTRY = "src/storage/s3/sdk.ts";
const OUT = "dist/aws-sdk";
/** The SDK's documented switch for its warning that later releases need a later Node. Users cannot act on that warning. */
const WARNING_SWITCH = "process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";

const read = (path) => readFileSync(path, "utf8");

const plugin = {
  name: "aws-sdk",
  // The SDK imports its package.json files only for the version in the User-Agent header.
  transform: (code, id) =>
    id.endsWith("package.json")
      ? `export default ${JSON.stringify({ version: JSON.parse(code).version })};`
      : code.replaceAll(WARNING_SWITCH, '"true"'),
};

/** The name, version and licence of each package that has code in the bundle. Equal licence texts are given once. */
function licencesOf(chunks) {
  const moduleIds = chunks.flatMap((chunk) => chunk.moduleIds);
  const folders = new Set(moduleIds.flatMap((id) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? []));
  const packagesByText = new Map();
  for (const folder of [...folders].sort()) {
    const { name, version, license } = JSON.parse(read(join(folder, "package.json")));
    const files = ["LICENSE", "NOTICE"].map((file) => join(folder, file)).filter(existsSync);
    const text = files.map(read).join("\n") || `The package has no licence file. It declares ${license}.`;
    packagesByText.set(text, [...(packagesByText.get(text) ?? []), `${name} ${version} (${license})`]);
  }
  const sections = [...packagesByText].map(([text, packages]) => `${packages.join("\n")}\n\n${text.trimEnd()}\n`);
  const preface = "The files in this folder were bundled from the packages below, without their unused code.\n";
  return [preface, ...sections].join(`\n${"=".repeat(80)}\n\n`);
}

/** Does nothing if the bundle was made from the same inputs. */
export async function bundleSdk() {
  const markBuilt = pendingBuild(OUT, [ENTRY, "package-lock.json", "scripts/bundle-sdk.js"]);
  if (!markBuilt) return;

  const [{ rollup }, { nodeResolve }] = await Promise.all([
    import("@rollup/wasm-node"),
    import("@rollup/plugin-node-resolve"),
  ]);
  const build = await rollup({
    input: { index: ENTRY },
    plugins: [nodeResolve({ exportConditions: ["node"], preferBuiltins: true }), plugin],
    // Any other warning, such as an import that is not found, would be an error at run time.
    onLog: (level, log, report) =>
      log.code === "CIRCULAR_DEPENDENCY" || report(level === "warn" ? "error" : level, log),
  });
  rmSync(OUT, { recursive: true, force: true });
  const { output } = await build.write({
    dir: OUT,
    entryFileNames: "[name].mjs",
    chunkFileNames: "[name]-[hash].mjs",
    banner: "/*! Parts of the AWS SDK for JavaScript, by Amazon.com, Inc. or its affiliates. See LICENSES.txt. */",
  });
  await build.close();
  writeFileSync(join(OUT, "LICENSES.txt"), licencesOf(output));
  markBuilt();
}
