import { rmSync, statSync } from "node:fs";
import { dumpOf } from "../inputs.js";
import { type Contender, cachePath, measure, ours, printFigures, run } from "../measure.js";
import { repeatedDump } from "../repeated.js";
import { converting, OUT } from "./convert.js";

export const SUITES = { derive: benchDerive, report: benchReport };

/** `sample` is a small real dump. */
async function benchDerive(sample: string, rows = "2000000"): Promise<void> {
  const { dump, title } = await repeatedDump(sample, Number(rows));
  const figures = measure([[], ["--derive", "all"]].map((flags) => converting(dump, "--threads", "2", ...flags)));
  printFigures(title, figures, figures[0]);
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
