import { rmSync, statSync } from "node:fs";
import { dumpOf } from "../inputs.js";
import {
  type Contender,
  cachePath,
  expectSameRows,
  type Figures,
  measure,
  median,
  megabytes,
  ours,
  parquetBytes,
  printFigures,
  printTable,
  sparkPeer,
} from "../measure.js";
import { dumpNamed, repeatedDump } from "../repeated.js";
import { timeStages } from "../stages.js";

export const SUITES = {
  convert: benchConvert,
  headline: benchHeadline,
  engines: benchEngines,
  stages: benchStages,
  scale: benchScale,
  real: benchReal,
  spark: benchSpark,
  levels: benchLevels,
};

const ROWS = 2_000_000;
export const OUT = cachePath("out");

export function clearOut(): void {
  rmSync(OUT, { recursive: true, force: true });
}

export function converting(input: string, ...flags: string[]): Contender {
  return { name: `\`convert ${flags.join(" ")}\``, command: ours("convert", input, OUT, ...flags), prepare: clearOut };
}

export function lbzip2(input: string): Contender {
  return { name: "`lbzip2 -n2 -dc`", command: ["lbzip2", "-n2", "-dc", input] };
}

async function benchConvert(): Promise<void> {
  const dump = await dumpOf(ROWS);
  const osmium = { name: "`osmium cat -f opl`", command: ["osmium", "cat", "-f", "opl", dump], rounds: 1 };
  const [two, peer, one, ...rest] = measure([
    converting(dump, "--threads", "2"),
    lbzip2(dump),
    converting(dump, "--threads", "1"),
    osmium,
  ]);
  printFigures(`2,000,000 generated changesets (${megabytes(statSync(dump).size)})`, [two, peer, one, ...rest], peer);
  console.log(`\n${speedUp(one, two)} A row takes ${(parquetBytes(OUT) / ROWS).toFixed(1)} bytes of Parquet.`);
}

/** By default, at the sizes of a month and of a year of today's changesets. */
async function benchHeadline(...sizes: string[]): Promise<void> {
  for (const rows of sizes.length > 0 ? sizes : ["1300000", "16000000"]) {
    const { dump, title } = await dumpNamed(rows, ROWS);
    const conversions = [[], ["--derive", "all"]].map((flags) => converting(dump, "--threads", "2", ...flags));
    const figures = measure([...conversions, lbzip2(dump)]);
    printFigures(`${title} (${megabytes(statSync(dump).size)})`, figures, figures[2]);
  }
}

async function benchEngines(): Promise<void> {
  const small = await dumpOf(ROWS / 20);
  const engines = measure(["fast", "reference"].map((engine) => converting(small, "--engine", engine)));
  printFigures("100,000 generated changesets", engines, engines[0]);
}

async function benchStages(): Promise<void> {
  const dump = await dumpOf(ROWS);
  const rounds = [await timeStages(dump), await timeStages(dump), await timeStages(dump)];
  const stages = rounds[0].map(([name], stage) => [name, median(rounds.map((round) => round[stage][1]))] as const);
  const total = stages.reduce((sum, [, seconds]) => sum + seconds, 0);
  printTable(
    "Stages, on one thread",
    ["Stage", "Seconds", "Share"],
    stages.map(([name, seconds]) => [name, seconds.toFixed(2), `${Math.round((100 * seconds) / total)}%`]),
  );
}

async function benchScale(): Promise<void> {
  const [small, large] = [await dumpOf(1e6), await dumpOf(1e7)];
  const [two, peer, one, tenth] = measure([
    converting(large, "--threads", "2"),
    lbzip2(large),
    converting(large, "--threads", "1"),
    { ...converting(small, "--threads", "2"), name: "`convert --threads 2`, a tenth of the size" },
  ]);
  printFigures(`10,000,000 generated changesets (${megabytes(statSync(large).size)})`, [two, peer, one, tenth], peer);
  console.log(`\n${speedUp(one, two)}`);
}

function speedUp(one: Figures, two: Figures): string {
  return `Two threads are ${(one.seconds / two.seconds).toFixed(2)} times as fast as one.`;
}

/** `sample` is a small real dump. Its records are repeated under new ids. */
async function benchReal(sample: string): Promise<void> {
  const { dump, title } = await repeatedDump(sample, ROWS);
  const figures = measure([converting(dump, "--threads", "2"), lbzip2(dump)]);
  printFigures(`${title} (${megabytes(statSync(dump).size)})`, figures, figures[1]);
}

async function benchSpark(): Promise<void> {
  const [dump, theirs] = [await dumpOf(ROWS), cachePath("spark-out")];
  const figures = measure(
    [
      converting(dump, "--threads", "2"),
      { name: "PySpark, `local[2]`", command: sparkPeer("spark_peer.py", "changesets", dump, theirs) },
    ],
    1,
  );
  expectSameRows(OUT, theirs);
  printFigures("2,000,000 generated changesets, beside Spark", figures, figures[0]);
  console.log(
    `\nThe rows are equal. Our files take ${megabytes(parquetBytes(OUT))}, and Spark's ${megabytes(parquetBytes(theirs))}.`,
  );
}

async function benchLevels(): Promise<void> {
  const dump = await dumpOf(1e6);
  const rows = [1, 3, 9, 19].map((level) => {
    const [{ seconds, peakMegabytes }] = measure(
      [converting(dump, "--threads", "2", "--compression-level", `${level}`)],
      1,
    );
    return [level, seconds.toFixed(1), Math.round(peakMegabytes), (parquetBytes(OUT) / 1e6).toFixed(1)];
  });
  printTable("1,000,000 generated changesets", ["zstd level", "Seconds", "Peak MB", "Bytes a row"], rows);
}
