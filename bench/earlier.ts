// An earlier commit of this project, built so that it can be timed in turn with the working tree.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { cached } from "./inputs.js";
import { type Contender, ours, projectPath, run } from "./measure.js";

/** Returns a function that makes a contender run the code of `commit`, instead of the working tree. */
export async function buildCommit(commit: string): Promise<(contender: Contender) => Contender> {
  const hash = run(["git", "-C", projectPath(""), "rev-parse", "--short", `${commit}^{commit}`]).trim();
  const folder = await cached(`commit-${hash}`, (draft) => {
    mkdirSync(draft);
    const script = 'git -C "$0" archive "$1" | tar -x -C "$2" && cd "$2" && npm ci --silent';
    run(["sh", "-c", script, projectPath(""), hash, draft]);
  });
  const [, program] = ours();
  return ({ name, command, ...rest }) => ({
    ...rest,
    name: `${name} at ${hash}`,
    command: command.map((word) => (word === program ? join(folder, "bin/osm-changesets.js") : word)),
  });
}
