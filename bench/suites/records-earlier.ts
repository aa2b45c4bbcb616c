import { basename } from "node:path";
import { buildCommit } from "../earlier.js";
import { measure, ours, printFigures } from "../measure.js";
import { clearOut, OUT } from "./convert.js";
import { booksFile } from "./records.js";
import { eventsFile } from "./text-records.js";

export const SUITES = { "records-earlier": benchAgainstCommit };

/** Each input format, with schema inference, beside the same at `commit`. */
async function benchAgainstCommit(commit: string, megabytes = "100", rounds = "5"): Promise<void> {
  const [atCommit, size] = [await buildCommit(commit), Number(megabytes)];
  const inputs = [[await booksFile(size), "--row-tag", "book"]];
  for (const layout of ["jsonl", "json", "csv"] as const) inputs.push([await eventsFile(layout, size)]);
  for (const [input, ...flags] of inputs) {
    const command = ours("records", input, OUT, "--threads", "2", ...flags);
    const now = { name: "`records`", command, prepare: clearOut };
    const figures = measure([now, atCommit(now)], Number(rounds));
    printFigures(`${basename(input)}, generated`, figures, figures[1]);
  }
}
