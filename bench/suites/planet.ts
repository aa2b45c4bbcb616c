// Every step at the planet's size, in both layouts: convert, verify, query, update.
import { rmSync, statSync } from "node:fs";
import { CHANGESETS_A_FILE, FILES_A_DAY } from "../feed.js";
import {
  type Contender,
  cachePath,
  type Figures,
  measure,
  megabytes,
  ours,
  parquetBytes,
  printFigures,
  printTable,
  run,
} from "../measure.js";
import { PLANET_ROWS, Planet } from "../planet.js";
import { planetDump } from "../planet-dump.js";
import { feedsFor } from "../planet-feeds.js";
import { lbzip2 } from "./convert.js";

export const SUITES = { planet: benchPlanet };

const LAYOUTS = [
  { name: "One file a year", flags: [], folder: cachePath("planet-by-year") },
  { name: "`--ids-per-file 250000`", flags: ["--ids-per-file", "250000"], folder: cachePath("planet-by-id") },
];
const UPDATED = cachePath("planet-updated");
const QUERIES = {
  "edits and mappers per year":
    "select opened_year, count(*), sum(num_changes), count(distinct uid) from changesets group by 1",
  "a scan of every column": "select max(hash(columns(*))) from changesets",
};

const remove = (folder: string): void => rmSync(folder, { recursive: true, force: true });
const query = (folder: string, sql: string): string[] => ours("query", folder, sql).slice(0, -1);

async function benchPlanet(size = String(PLANET_ROWS)): Promise<void> {
  const planet = new Planet(Number(size));
  const dump = await planetDump(planet);
  const converts = LAYOUTS.map(({ name, flags, folder }) => ({
    name,
    prepare: () => remove(folder),
    command: ours("convert", dump, folder, "--threads", "2", ...flags),
  }));
  const figures = measure([...converts, lbzip2(dump)], 1);
  const title = `${planet.rows.toLocaleString("en")} generated changesets (${megabytes(statSync(dump).size)})`;
  printFigures(title, figures, figures[converts.length]);

  for (const { name, folder } of LAYOUTS) {
    const counts = run(query(folder, "select count(*), min(id), max(id) from changesets")).split("\n")[1];
    if (counts !== `${planet.rows},1,${planet.rows}`) throw new Error(`the count and the ids are ${counts}`);
    console.log(`\n${name}: every row is there, in ${megabytes(parquetBytes(folder))}.`);
  }
  timeReading("`verify`", (folder) => ours("verify", folder));
  for (const [what, sql] of Object.entries(QUERIES)) timeReading(`\`query\`: ${what}`, (folder) => query(folder, sql));

  const { minutes, day } = await feedsFor(planet);
  printWrites("Ten minutes of feed, with two comments on old rows", measure(updatesFrom(minutes)));
  expectUpdated(planet, 10);
  printWrites("A day of feed", measure(updatesFrom(day), 1));
  expectUpdated(planet, FILES_A_DAY);
  for (const folder of [UPDATED, ...LAYOUTS.map((each) => each.folder)]) remove(folder);
}

/** Both datasets do not fit in memory, which would favour the one that was written last. */
function uncache(folder: string): void {
  run(["find", folder, "-type", "f", "-exec", "dd", "if={}", "iflag=nocache", "count=0", "status=none", ";"]);
}

function timeReading(title: string, commandFor: (folder: string) => string[]): void {
  const figures = measure(
    LAYOUTS.map(({ name, folder }) => ({ name, command: commandFor(folder), prepare: () => uncache(folder) })),
    1,
  );
  printFigures(title, figures, figures[0]);
}

/** An update that did nothing would look fast. */
function expectUpdated(planet: Planet, files: number): void {
  const rows = Number(run(query(UPDATED, "select count(*) from changesets")).split("\n")[1]);
  if (rows !== planet.rows + files * CHANGESETS_A_FILE) throw new Error(`after ${files} files there are ${rows} rows`);
}

function updatesFrom(feed: string): Contender[] {
  return LAYOUTS.map(({ name, folder }) => ({
    name,
    prepare() {
      remove(UPDATED);
      // A commit replaces files and never changes one, so hard links are as good as copies.
      run(["cp", "-al", folder, UPDATED]);
    },
    command: ours("update", UPDATED, "--feed", feed, "--from-sequence", "1", "--threads", "2"),
  }));
}

function printWrites(title: string, all: Figures[]): void {
  const rows = all.map(({ name, seconds, writtenBytes, peakMegabytes }) => [
    name,
    seconds.toFixed(1),
    (seconds / all[0].seconds).toFixed(2),
    megabytes(writtenBytes),
    Math.round(peakMegabytes),
  ]);
  printTable(title, ["Layout", "Seconds", "Ratio", "Written", "Peak MB"], rows);
}
