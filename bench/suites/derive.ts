import { buildCommit } from "../earlier.js";
import { measure, printFigures } from "../measure.js";
import { dumpNamed } from "../repeated.js";
import { converting } from "./convert.js";

export const SUITES = { derive: benchDerive };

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
