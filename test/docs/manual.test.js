import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { describe, it } from "node:test";
import { projectPath, succeed } from "../support/cli.js";

const pagesIn = (folder) =>
  readdirSync(projectPath(folder), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(projectPath(folder), name));
const PAGES = [projectPath("README.md"), ...pagesIn("docs")];
const textOf = (page) => readFileSync(page, "utf8");
const wordsIn = (page) => textOf(page).match(/\S+/g).length;
const withoutCode = (text) => text.replace(/^```[\s\S]*?^```/gm, "");
const flagsIn = (text) => new Set(text.match(/(?<![\w-])--[a-z][a-z0-9-]*/g));

/** The reference also shows commands of npm, the AWS command line, Slurm, Spark and GDAL. */
const FLAGS_OF_OTHER_PROGRAMS = [
  ...["--omit", "--bucket", "--lifecycle-configuration", "--delete", "--formats", "--shards", "--program"],
  ...["--parsable", "--array", "--cpus-per-task", "--mem", "--wrap", "--dependency"],
];

const helpOf = async (...command) => (await succeed([...command, "--help"])).stdout;
const commandsIn = (help) => help.match(/(?<=^ {2})[a-z][a-z-]*(?= \[options\])/gm);

describe("the manual", () => {
  it("has only links that work, also in the package", () => {
    const { files } = JSON.parse(textOf(projectPath("package.json")));
    const anchorOf = (heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-");
    const links = PAGES.flatMap((page) =>
      [...withoutCode(textOf(page)).matchAll(/(?:\]\(|src=")(?!https:)([^)"#]*)#?([^)"]*)/g)].map(
        ([, path, anchor]) => ({ page, target: path ? join(dirname(page), path) : page, anchor }),
      ),
    );
    const broken = links.filter(({ target, anchor }) => {
      const [top] = relative(projectPath(""), target).split(sep);
      if (!existsSync(target) || ![...files, "README.md", "LICENSE"].includes(top)) return true;
      const headings = anchor && withoutCode(textOf(target)).match(/(?<=^#+ ).*/gm);
      return anchor && !headings.map(anchorOf).includes(anchor);
    });
    assert.deepEqual(broken, []);
    const linked = new Set(links.map(({ target }) => target));
    assert.deepEqual(
      pagesIn("docs").filter((page) => !linked.has(page)),
      [],
    );
  });

  it("names every command and flag of --help in the reference, and no other flag", async () => {
    const reference = [...pagesIn("docs/reference"), ...pagesIn("docs/other-data")].map(textOf).join("\n");
    const overview = await helpOf();
    const offered = new Set(["--help"]);
    for (const command of ["", ...commandsIn(overview)]) {
      assert.ok(reference.includes(`osm-changesets ${command}`), command);
      const help = command ? await helpOf(command) : overview;
      for (const flag of help.match(/(?<=^ {2}(?:-\w, )?)--[a-z0-9-]+/gm)) offered.add(flag);
    }
    const named = [...flagsIn(reference)].filter((flag) => !FLAGS_OF_OTHER_PROGRAMS.includes(flag));
    assert.deepEqual(named.sort(), [...offered].sort());
  });

  it("stays short", () => {
    assert.deepEqual(
      pagesIn("docs/guides").filter((page) => wordsIn(page) > 700),
      [],
    );
    const words = PAGES.reduce((sum, page) => sum + wordsIn(page), 0);
    assert.ok(words <= 30_000, `the manual has ${words} words`);
  });
});

describe("--help", () => {
  it("lists the commands in groups, with convert first", async () => {
    const groups = (await helpOf()).split("\n\n").map(commandsIn).filter(Boolean);
    assert.deepEqual(groups, [
      ["convert", "sync", "update", "merge-shards"],
      ["query", "report", "campaign", "edits"],
      ["inspect", "verify"],
      ["elements", "records", "schema"],
    ]);
  });

  it("shows no flags for encryption in the commands that write nothing", async () => {
    for (const command of ["inspect", "verify", "schema"]) assert.doesNotMatch(await helpOf(command), /--sse/);
    assert.match(await helpOf("convert"), /--sse/);
  });
});
