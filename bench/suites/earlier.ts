import { buildCommit } from "../earlier.js";
import { dumpOf } from "../inputs.js";
import { measure, printFigures, projectPath } from "../measure.js";
import { converting } from "./convert.js";

export const SUITES = { earlier: benchEarlier };

async function benchEarlier(commit: string): Promise<void> {
  const atCommit = await buildCommit(commit);
  const inputs = {
    "The sample: 5,000 generated changesets": projectPath("fixtures/sample.osm.bz2"),
    "1,000,000 generated changesets": await dumpOf(1e6),
  };
  for (const [title, input] of Object.entries(inputs)) {
    const now = converting(input, "--threads", "2");
    const figures = measure([now, atCommit(now)], 5);
    printFigures(title, figures, figures[1]);
  }
}
