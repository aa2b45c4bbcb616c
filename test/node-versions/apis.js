// A run shows only the paths that it takes. This reads all of the source.
import assert from "node:assert/strict";
import { it } from "node:test";
import ts from "typescript";
import { projectPath, tempFile } from "../support/cli.js";
import { laterApis } from "./later-apis.js";

const tooNew = tempFile(
  `import { open, readdir, statfs, writeFile } from "node:fs/promises";
  AbortSignal.any([]);
  await readdir(".", { recursive: true });
  await writeFile("a", "", { flush: true });
  await (await open("a")).read(Buffer.alloc(1));
  import.meta.dirname;
  const { hash } = await import("node:crypto");
  Symbol.dispose;
  await statfs("."), await (await open("a")).read(Buffer.alloc(1), 0, 1), [1].toSorted(), URL.canParse("");`,
  "too-new.mts",
);
const { config } = ts.readConfigFile(projectPath("tsconfig.json"), ts.sys.readFile);
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, projectPath(""));
const program = ts.createProgram([...fileNames, tooNew], options);
const { [tooNew]: inSample, ...inSource } = laterApis(program, process.env.NODE_BINARIES.split(":")[0]);

it("notices APIs and options that came later", () => {
  assert.deepEqual([...new Set(inSample.map((line) => Number.parseInt(line, 10)))], [2, 3, 4, 5, 6, 7, 8]);
});

it("the source uses nothing that the oldest Node lacks", () => assert.deepEqual(inSource, {}));
