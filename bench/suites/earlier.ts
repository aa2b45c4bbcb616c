import { buildCommit } from "../earlier.js";
import { dumpOf } from "../inputs.js";
import { measure, printFigures, projectPath } from "../measure.js";
import { repeatedDump } from "../repeated.js";
import { converting } from "./convert.js";

export const SUITES = { earlier: benchEarlier };

/** With `sample`, a small real dump, it also runs the large inputs. */
async function benchEarlier(commit: string, ...[sample]: string[]): Promise<void> {
  const atCommit = await buildCommit(commit);
  const inputs: Record<string, string> = {
    "The sample: 5,000 generated changesets": projectPath("fixtures/sample.osm.bz2"),
    "1,000,000 generated changesets": await dumpOf(1e6),
  };
  if (sample) {
    const { dump, title } = await repeatedDump(sample, 2e6);
    Object.assign(inputs, { "10,000,000 generated changesets": await dumpOf(1e7), [title]: dump });
  }
  for (const [title, input] of Object.entries(inputs)) {
    const now = converting(input, "--threads", "2");
    const figures = measure([now, atCommit(now)], 5);
    printFigures(title, figures, figures[1]);
  }
}
