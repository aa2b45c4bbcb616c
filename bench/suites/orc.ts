import { statSync } from "node:fs";
import { cached, dumpOf } from "../inputs.js";
import {
  type Contender,
  cachePath,
  expectSameRows,
  measure,
  megabytes,
  ours,
  printFigures,
  projectPath,
  run,
  sparkPeer,
} from "../measure.js";
import { clearOut, OUT } from "./convert.js";
import { mapOf } from "./elements.js";

export const SUITES = { orc: benchOrc };

const PYTHON = [projectPath("test/interop/with-python.sh"), "python", projectPath("bench/orc_peer.py")];

interface Table {
  name: string;
  command: string;
  /** The generated rows, as this tool's usual input. */
  inputOf(rows: number): Promise<string>;
  flags: string[];
  /** How often the smaller table repeats them, to fill a stripe. */
  copies: number;
}

const TABLES: Table[] = [
  { name: "changesets", command: "convert", inputOf: dumpOf, flags: ["--partition-by", "none"], copies: 1 },
  { name: "elements", command: "elements", inputOf: mapOf, flags: [], copies: 4 },
];

/** @param size how many rows to generate */
async function benchOrc(size = "2000000"): Promise<void> {
  for (const table of TABLES) await benchTable(table, Number(size));
}

async function benchTable({ name, command, inputOf, flags, copies }: Table, rows: number): Promise<void> {
  const tableOf = (times: number): Promise<string> =>
    cached(`${name}-${rows}x${times}.orc`, async (draft) => {
      clearOut();
      run(ours(command, await inputOf(rows), OUT, "--keep-user", ...flags));
      run([...PYTHON, "make", OUT, draft, String(times)]);
    });
  const [small, large] = [await tableOf(copies), await tableOf(copies * 10)];
  const theirs = cachePath("orc-peer-out");
  const converting = (suffix: string, input: string, ...more: string[]): Contender => ({
    name: `\`${[command, ...more].join(" ")}\`${suffix}`,
    command: ours(command, input, OUT, "--threads", "2", ...more),
    prepare: clearOut,
  });
  const spark = (suffix: string, input: string): Contender => ({
    name: `PySpark, \`local[2]\`${suffix}`,
    command: sparkPeer("orc_peer.py", "spark", input, theirs),
  });
  const tenth = ", a tenth of the rows";
  const figures = measure(
    [
      converting("", large),
      spark("", large),
      { name: "pyarrow, two threads", command: [...PYTHON, "pyarrow", large, cachePath("orc-pyarrow-out")] },
      converting(tenth, small, "--geometry"),
      converting(tenth, small),
      spark(tenth, small),
    ],
    1,
  );
  expectSameRows(OUT, theirs);
  const title = `${(rows * copies * 10).toLocaleString("en")} generated ${name} in ORC (${megabytes(statSync(large).size)})`;
  printFigures(title, figures, figures[1]);
  console.log("\nOn the smaller table, our rows and Spark's are equal.");
}
