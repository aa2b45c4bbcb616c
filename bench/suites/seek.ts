import { statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { buildCommit } from "../earlier.js";
import { dumpOf } from "../inputs.js";
import { type Contender, measure, megabytes, printFigures, printTable, run } from "../measure.js";
import { withServer } from "../served.js";
import { clearOut, converting, lbzip2, OUT } from "./convert.js";

export const SUITES = { seek: benchSeek };

/** The last commit that always read the whole input. */
const EARLIER = "aa5ca99";
/** A generated dump of any size has 1% of its rows from this day on. */
const FLAGS = ["--threads", "2", "--since", "2026-11-05"];

/** The last 1% of a generated dump: the time from a file, and the bytes and requests over HTTP. */
async function benchSeek(size = "10000000", rounds = "3"): Promise<void> {
  const [dump, atEarlier] = [await dumpOf(Number(size)), await buildCommit(EARLIER)];
  const contendersFor = (input: string): Contender[] => [
    converting(input, ...FLAGS, "--assume-sorted"),
    atEarlier(converting(input, ...FLAGS)),
  ];
  const dumpBytes = statSync(dump).size;
  const title = `The last 1% of ${Number(size).toLocaleString("en")} generated changesets (${megabytes(dumpBytes)})`;
  const figures = measure([...contendersFor(dump), lbzip2(dump)], Number(rounds));
  printFigures(`${title}, from a file`, figures, figures[1]);

  const lines: (string | number)[][] = [];
  const contents: string[] = [];
  await withServer(dirname(dump), Infinity, async ({ url, takeSent }) => {
    for (const { name, command } of contendersFor(`${url}/${basename(dump)}`)) {
      clearOut();
      run(command);
      const { bytes, requests } = await takeSent();
      lines.push([name, (bytes / 1e6).toFixed(1), requests]);
      contents.push(run([...command.slice(0, 2), "query", OUT, "select count(*), sum(hash(c)) from changesets c"]));
    }
  });
  if (contents[0] !== contents[1]) throw new Error("seeking and a full read gave different rows");
  printTable(`${title}, over HTTP`, ["Command", "MB sent", "Requests"], lines);
  const rows = Number.parseInt(contents[0].split("\n")[1], 10);
  const share = ((dumpBytes * rows) / Number(size) / 1e6).toFixed(1);
  console.log(`\nBoth give the same ${rows.toLocaleString("en")} rows, whose share of the file is ${share} MB.`);
}
