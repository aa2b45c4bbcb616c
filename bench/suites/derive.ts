import { rmSync, statSync } from "node:fs";
import { buildCommit } from "../earlier.js";
import { dumpOf } from "../inputs.js";
import { type Contender, cachePath, measure, ours, printFigures, run } from "../measure.js";
import { dumpNamed } from "../repeated.js";
import { converting, OUT } from "./convert.js";

export const SUITES = { derive: benchDerive, report: benchReport };

/** The cost of `--derive all`, now and at `commit`. Each input is a number of rows, or a small real dump. */
async function benchDerive(commit: string, ...inputs: string[]): Promise<void> {
  const atCommit = await buildCommit(commit);
  for (const input of inputs.length > 0 ? inputs : ["1000000"]) {
    const { dump, title } = await dumpNamed(input, 1e6);
    const pair = [[], ["--derive", "all"]].map((flags) => converting(dump, "--threads", "2", ...flags));
    const figures = measure([...pair, ...pair.map(atCommit)], 7);
    printFigures(title, figures, figures[0]);
    const [now, before] = [0, 2].map((plain) => (figures[plain + 1].seconds / figures[plain].seconds).toFixed(2));
    console.log(`\n--derive all takes ${now} of a plain run's time, and took ${before} at ${commit}.`);
  }
}

async function benchReport(rows = "10000000"): Promise<void> {
  const [dump, derived, page] = [await dumpOf(Number(rows)), cachePath("derived-out"), cachePath("report.html")];
  run(ours("convert", dump, derived, "--derive", "all"));
  const reporting = (name: string, folder: string): Contender => ({
    name,
    command: ours("report", folder, "--output", page),
  });
  const figures = measure([
    converting(dump, "--threads", "2"),
    reporting("`report`", OUT),
    reporting("`report`, with derived columns", derived),
  ]);
  rmSync(derived, { recursive: true });
  printFigures(`${Number(rows).toLocaleString("en")} generated changesets`, figures, figures[0]);
  console.log(`\nThe page takes ${Math.round(statSync(page).size / 1000)} kB.`);
}
