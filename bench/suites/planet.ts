import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { cachePath, measure, megabytes, ours, parquetBytes, printFigures, run } from "../measure.js";
import { PLANET_ROWS, Planet } from "../planet.js";
import { clearOut, converting, lbzip2, OUT } from "./convert.js";
import { feedsFor, printWrites, updating } from "./update.js";

export const SUITES = { planet: benchPlanet };

const STEP_ROWS = 2_000_000;

/** The whole way at the planet's size: convert, verify, update, query. One round. */
async function benchPlanet(size = String(PLANET_ROWS)): Promise<void> {
  const planet = new Planet(Number(size));
  const dump = await planetDump(planet);
  const converts = measure([converting(dump, "--threads", "2", "--ids-per-file", "250000"), lbzip2(dump)], 1);
  printFigures(
    `${planet.rows.toLocaleString("en")} generated changesets (${megabytes(statSync(dump).size)})`,
    converts,
    converts[1],
  );

  const query = (sql: string): string[] => ours("query", OUT, sql).slice(0, -1);
  const counts = run(query("select count(*), min(id), max(id) from changesets")).split("\n")[1];
  if (counts !== `${planet.rows},1,${planet.rows}`) throw new Error(`the count and the ids are ${counts}`);
  console.log(`\nThe dataset has every row, and takes ${megabytes(parquetBytes(OUT))}.`);
  const perYear = "select opened_year, count(*), sum(num_changes), count(distinct uid) from changesets group by 1";
  const reads = measure(
    [
      { name: "`verify`", command: ours("verify", OUT) },
      { name: "`query`, edits and mappers per year", command: query(perYear) },
    ],
    1,
  );
  printFigures("Reading it", reads, converts[0]);
  const { minutes, day } = await feedsFor(planet);
  printWrites(
    "Updating it",
    measure([updating("Ten minutes of feed", OUT, minutes), updating("A day of feed", OUT, day)], 1),
  );
  rmSync(cachePath("updated"), { recursive: true });
  clearOut();
}

/**
 * Each step is a stream of its own, so the file can go on where it was stopped. lbzip2 writes blocks of the same size
 * as the planet's pbzip2 does, in under half the time.
 */
async function planetDump(planet: Planet): Promise<string> {
  const [path, draft, note] = ["planet", "draft-planet", "draft-planet-note"].map((name) =>
    cachePath(`${name}-${planet.rows}.osm.bz2`),
  );
  if (existsSync(path)) return path;
  let [next, bytes]: number[] = existsSync(note) && existsSync(draft) ? JSON.parse(readFileSync(note, "utf8")) : [1, 0];
  const file = openSync(draft, "a");
  truncateSync(draft, bytes);
  while (next <= planet.rows) {
    console.error(`generating the planet, from row ${next.toLocaleString("en")}`);
    const until = Math.min(next + STEP_ROWS, planet.rows + 1);
    const child = spawn("lbzip2", ["-9", "-c"], { stdio: ["pipe", file, "inherit"] });
    const [[code]] = await Promise.all([
      once(child, "exit"),
      pipeline(planet.xml(next, until), child.stdin as Writable),
    ]);
    if (code !== 0) throw new Error(`lbzip2 exited with code ${code}`);
    fsyncSync(file);
    [next, bytes] = [until, statSync(draft).size];
    writeFileSync(`${note}.new`, JSON.stringify([next, bytes]));
    renameSync(`${note}.new`, note);
  }
  closeSync(file);
  renameSync(draft, path);
  rmSync(note);
  return path;
}
