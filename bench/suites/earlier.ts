import { rmSync, statSync } from "node:fs";
import { buildCommit } from "../earlier.js";
import { dumpOf } from "../inputs.js";
import { type Contender, cachePath, measure, megabytes, ours, parquetBytes, printFigures } from "../measure.js";
import { repeatedDump } from "../repeated.js";
import { lbzip2 } from "./convert.js";

export const SUITES = { earlier: benchEarlier };

/** Short runs vary most, so they get more rounds. */
const SIZES = [
  { rows: 200_000, rounds: 9 },
  { rows: 1_000_000, rounds: 5 },
  { rows: 10_000_000, rounds: 3 },
];

/** Full conversions beside `commit` and lbzip2. With `sample`, a small real dump, it also converts that, repeated. */
async function benchEarlier(commit: string, ...[sample]: string[]): Promise<void> {
  const atCommit = await buildCommit(commit);
  const inputs = [];
  for (const { rows, rounds } of SIZES) {
    inputs.push({ title: `${rows.toLocaleString("en")} generated changesets`, dump: await dumpOf(rows), rounds });
  }
  if (sample) inputs.push({ ...(await repeatedDump(sample, 2e6)), rounds: 3 });

  const [now, before] = [cachePath("out"), cachePath("out-earlier")];
  for (const { title, dump, rounds } of inputs) {
    const convertingTo = (folder: string): Contender => ({
      name: "`convert --threads 2`",
      command: ours("convert", dump, folder, "--threads", "2"),
      prepare: () => rmSync(folder, { recursive: true, force: true }),
    });
    // On a large dump, lbzip2 takes longer than both conversions together.
    const peer = { ...lbzip2(dump), rounds: rounds > 3 ? 3 : 1 };
    const figures = measure([convertingTo(now), atCommit(convertingTo(before)), peer], rounds);
    printFigures(`${title} (${megabytes(statSync(dump).size)})`, figures, figures[1]);
    const share = (figures[0].seconds / figures[2].seconds).toFixed(2);
    const growth = (parquetBytes(now) / parquetBytes(before)).toFixed(3);
    console.log(
      `\nThat is ${share} of lbzip2's time. The output takes ${megabytes(parquetBytes(now))}, ${growth} times the earlier size.`,
    );
  }
}
