import { deepStrictEqual } from "node:assert";
import { rmSync, statSync } from "node:fs";
import { buildCommit } from "../earlier.js";
import { dumpOf } from "../inputs.js";
import { type Contender, cachePath, measure, ours, printFigures, run } from "../measure.js";

export const SUITES = { report: benchReport };

/** A report beside one at `commit`, without and with derived columns. */
async function benchReport(commit: string, rows = "10000000"): Promise<void> {
  const [dump, atCommit, page] = [await dumpOf(Number(rows)), await buildCommit(commit), cachePath("report.html")];
  const versions = [(contender: Contender): Contender => contender, atCommit];
  // Each version converts for itself, because it would ignore the derived columns of other rules.
  const folders = ["report-out", "report-out-earlier"].map(cachePath);
  const each = (argumentsFor: (folder: string) => string[]): Contender[] =>
    versions.map((version, index) => version({ name: "`report`", command: ours(...argumentsFor(folders[index])) }));

  for (const flags of [[], ["--derive", "all"]]) {
    for (const folder of folders) rmSync(folder, { recursive: true, force: true });
    for (const { command } of each((folder) => ["convert", dump, folder, ...flags])) run(command);
    const figures = measure(each((folder) => ["report", folder, "--output", page]));
    const columns = `${flags.length > 0 ? "with" : "without"} derived columns`;
    printFigures(`${Number(rows).toLocaleString("en")} generated changesets, ${columns}`, figures, figures[1]);

    const [now, before] = each((folder) => ["report", folder, "--json"]).map(({ command }) => JSON.parse(run(command)));
    for (const key of ["totals", "periods", "editors", "hashtags", "imagery", "withImagery", "countries", "map"])
      deepStrictEqual(now[key], before[key]);
    console.log(`\nThe figures are the same. The page takes ${Math.round(statSync(page).size / 1000)} kB.`);
  }
  for (const folder of folders) rmSync(folder, { recursive: true });
}
