import { rmSync } from "node:fs";
import { dumpOf } from "../inputs.js";
import { type Contender, cachePath, expectSameRows, measure, ours, printFigures, run } from "../measure.js";
import { clearOut, converting, OUT } from "./convert.js";

export const SUITES = { "from-dataset": benchFromDataset };

const BY_ID = ["--ids-per-file", "250000", "--threads", "2"];
const DERIVE = ["--derive", "all"];
const MONTH = ["--since", "2026-06", "--until", "2026-07"];

async function benchFromDataset(rows = "10000000"): Promise<void> {
  const [dump, dataset, other] = [await dumpOf(Number(rows)), cachePath("source-dataset"), cachePath("other-out")];
  run(ours("convert", dump, dataset, ...BY_ID));
  const from = (input: string, flags: string[]): Contender => ({
    ...converting(input, ...BY_ID, ...flags),
    name: `\`${["convert", input === dump ? "DUMP" : "DATASET", ...flags].join(" ")}\``,
  });
  const title = `${Number(rows).toLocaleString("en")} generated changesets, with files by id`;
  for (const pair of [
    [from(dump, DERIVE), from(dataset, DERIVE)],
    [from(dataset, []), from(dataset, MONTH)],
  ]) {
    const figures = measure(pair);
    printFigures(title, figures, figures[0]);
  }
  run(ours("convert", dump, other, ...MONTH));
  expectSameRows(OUT, other);
  for (const folder of [dataset, other]) rmSync(folder, { recursive: true });
  clearOut();
}
