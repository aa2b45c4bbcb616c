import { rmSync, statSync } from "node:fs";
import { buildCommit } from "../earlier.js";
import { type Contender, cachePath, measure, megabytes, ours, parquetBytes, printFigures } from "../measure.js";
import { dumpNamed } from "../repeated.js";
import { lbzip2 } from "./convert.js";

export const SUITES = { earlier: benchEarlier };

const SIZES = ["200000", "1000000", "10000000"];

/** Full conversions beside `commit` and lbzip2. Each input is a number of rows, or a small real dump. */
async function benchEarlier(commit: string, ...inputs: string[]): Promise<void> {
  const atCommit = await buildCommit(commit);
  const [now, before] = [cachePath("out"), cachePath("out-earlier")];
  for (const input of inputs.length > 0 ? inputs : SIZES) {
    const { title, dump } = await dumpNamed(input, 2e6);
    // Short runs vary most, so they get more rounds.
    const rounds = statSync(dump).size < 50e6 ? 9 : 3;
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
    const cpu = (figures[0].cpuSeconds / figures[1].cpuSeconds).toFixed(2);
    const growth = (parquetBytes(now) / parquetBytes(before)).toFixed(3);
    console.log(
      `\nThat is ${share} of lbzip2's time, and ${cpu} of the earlier CPU time. The output takes ${megabytes(parquetBytes(now))}, ${growth} times the earlier size.`,
    );
  }
}
