import { mkdirSync, rmSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { times } from "#generators/random.js";
import { buildCommit } from "../earlier.js";
import { cached } from "../inputs.js";
import {
  type Contender,
  cachePath,
  measure,
  megabytes,
  ours,
  parquetBytes,
  printFigures,
  printTable,
  run,
} from "../measure.js";

export const SUITES = { "elements-earlier": benchAgainstCommit };

/** Real data of a large size, from a small file: copies of it with ids of their own, in one sorted file. */
function renumbered(file: string, copies: number): Promise<string> {
  return cached(`${copies}-times-${statSync(file).size}-${basename(file)}`, (draft) => {
    const count = Math.max(
      ...["nodes", "ways", "relations"].map((type) =>
        Number(run(["osmium", "fileinfo", "-e", "-g", `data.count.${type}`, file])),
      ),
    );
    // Elements that the file refers to but does not contain also get an id.
    const stride = 10 ** Math.ceil(Math.log10(2 * count));
    const folder = `${draft}-copies`;
    mkdirSync(folder, { recursive: true });
    const parts = times(copies, (copy) => join(folder, `${copy}.osm.pbf`));
    for (const [copy, part] of parts.entries())
      run(["osmium", "renumber", "-O", "-s", `${1 + copy * stride}`, "-o", part, file]);
    run(["osmium", "merge", ...parts, "-o", draft]);
    rmSync(folder, { recursive: true });
  });
}

/** @param file a small, sorted PBF file, such as an extract of Liechtenstein */
async function benchAgainstCommit(commit: string, file: string, copies = "45"): Promise<void> {
  const [atCommit, input] = [await buildCommit(commit), await renumbered(file, Number(copies))];
  const folders = ["now", "earlier"].map((name) => cachePath(`out-elements-${name}`));
  const [now, earlier] = folders.map(
    (out): Contender => ({
      name: "`elements --keep-user`",
      command: ours("elements", input, out, "--keep-user", "--threads", "2"),
      prepare: () => rmSync(out, { recursive: true, force: true }),
    }),
  );
  const figures = measure([now, atCommit(earlier)], 5);
  const title = `${basename(file)}, renumbered ${copies} times (${megabytes(statSync(input).size)})`;
  printFigures(title, figures, figures[1]);
  const outputs = folders.map((out, index) => [figures[index].name, megabytes(parquetBytes(out)), ...digestOf(out)]);
  printTable("Output", ["Command", "Size", "Rows", "Sum of the rows' hashes"], outputs);
  if (outputs[0][3] !== outputs[1][3]) throw new Error("the two wrote different rows");
  for (const out of folders) rmSync(out, { recursive: true });
}

function digestOf(folder: string): string[] {
  const query = ours("query", folder, "select count(*), sum(hash(e)) from elements e").slice(0, -1);
  return run(query).split("\n")[1].split(",");
}
