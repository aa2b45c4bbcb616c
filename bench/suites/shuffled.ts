import { rmSync } from "node:fs";
import { changesetXml, generateDump } from "../dump.js";
import { FILES_A_DAY, writeFeed } from "../feed.js";
import { cached, dumpOf, pipeThrough } from "../inputs.js";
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
  projectPath,
  run,
} from "../measure.js";
import { PLANET_ROWS, Planet } from "../planet.js";
import { Random, times } from "../random.js";
import { converting } from "./convert.js";

export const SUITES = { update: benchUpdate, layouts: benchLayouts, shuffled: benchShuffled };

const LAYOUTS = { "One file a year": [], "`--ids-per-file 250000`": ["--ids-per-file", "250000"] };
const COMMENTS_A_DAY = 278;
const FULL_SCAN = "select max(hash(columns(*))) from changesets";

/** Both layouts at the planet's size. The XML is piped, since it takes about 100 GB. */
async function benchUpdate(size = String(PLANET_ROWS)): Promise<void> {
  const planet = new Planet(Number(size));
  const datasets = Object.entries(LAYOUTS).map(([name, flags], index) => ({
    name,
    flags,
    folder: cachePath(`layout-${index}`),
  }));
  const converts = measure(
    datasets.map(({ name, flags, folder }) => ({
      name,
      prepare: () => rmSync(folder, { recursive: true, force: true }),
      feeder: [process.execPath, projectPath("bench/dist/make-planet.js"), size],
      command: ours("convert", "-", folder, "--threads", "2", ...flags),
    })),
    1,
  );
  printFigures(
    `\`convert\`: ${planet.rows.toLocaleString("en")} generated changesets, as plain XML from a pipe`,
    converts,
    converts[0],
  );
  const [yearly, byId] = datasets.map(({ folder }) => parquetBytes(folder));
  console.log(
    `\nThe datasets take ${megabytes(yearly)} and ${megabytes(byId)}: ${(byId / yearly).toFixed(3)} times as much.`,
  );

  const scans = measure(
    datasets.map(({ name, folder }) => ({ name, command: ours("query", folder, FULL_SCAN).slice(0, -1) })),
    1,
  );
  printFigures("A scan of every column, in DuckDB", scans, scans[0]);

  const feeds = await feedsFor(planet);
  for (const [title, feed, rounds] of [
    ["Ten minutes of feed, with two comments on old rows", feeds.minutes, 3],
    ["A day of feed", feeds.day, 1],
  ] as const)
    printWrites(
      title,
      measure(
        datasets.map(({ name, folder }) => updating(name, folder, feed)),
        rounds,
      ),
    );
  for (const folder of [...datasets.map((each) => each.folder), cachePath("updated")])
    rmSync(folder, { recursive: true });
}

/** What files by id cost `convert`, at a size that allows several rounds. */
async function benchLayouts(rows = "10000000"): Promise<void> {
  const dump = await dumpOf(Number(rows));
  const figures = measure(
    Object.entries(LAYOUTS).map(([name, flags]) => ({ ...converting(dump, "--threads", "2", ...flags), name })),
  );
  printFigures(`\`convert\`: ${Number(rows).toLocaleString("en")} generated changesets`, figures, figures[0]);
}

export async function feedsFor(planet: Planet): Promise<{ minutes: string; day: string }> {
  const random = new Random(3);
  const feedOf = (name: string, files: number, ids: number[]): Promise<string> =>
    cached(`feed-${name}-${planet.rows}`, (draft) =>
      writeFeed(
        draft,
        files,
        planet.rows,
        ids.map((id) => planet.changeset(id)),
      ),
    );
  return {
    minutes: await feedOf("minutes", 10, [planet.middleIdOf(2026), planet.middleIdOf(2021)]),
    // Each order of magnitude of age is as likely, so most fall on recent rows.
    day: await feedOf(
      "day",
      FILES_A_DAY,
      times(COMMENTS_A_DAY, () => planet.rows - random.skewed(planet.rows)),
    ),
  };
}

export function updating(name: string, dataset: string, feed: string): Contender {
  const copy = cachePath("updated");
  function prepare(): void {
    rmSync(copy, { recursive: true, force: true });
    // A commit replaces files and changes none, so links will do.
    run(["cp", "-al", dataset, copy]);
  }
  return { name, prepare, command: ours("update", copy, "--feed", feed, "--from-sequence", "1", "--threads", "2") };
}

export function printWrites(title: string, all: Figures[]): void {
  const rows = all.map(({ name, seconds, writtenBytes, peakMegabytes }) => [
    name,
    seconds.toFixed(1),
    (seconds / all[0].seconds).toFixed(2),
    megabytes(writtenBytes),
    Math.round(peakMegabytes),
  ]);
  printTable(title, ["Layout", "Seconds", "Ratio", "Written", "Peak MB"], rows);
}

/** Ids in random order, at one size and at ten times that. */
async function benchShuffled(size = "300000"): Promise<void> {
  const contenders: Contender[] = [];
  for (const rows of [Number(size), 10 * Number(size)]) {
    const input = await cached(`shuffled-${rows}.osm`, (draft) => pipeThrough(shuffled(rows), 'cat > "$0"', draft));
    contenders.push({ ...converting(input, "--threads", "2"), name: `${rows.toLocaleString("en")} rows` });
  }
  const figures = measure(contenders);
  printFigures("Generated changesets in random order, as plain XML", figures, figures[0]);
}

function* shuffled(rows: number): Generator<string> {
  const [planet, random, frame] = [new Planet(rows), new Random(5), [...generateDump(0)]];
  const ids = Uint32Array.from({ length: rows }, (_, index) => index + 1);
  yield* frame.slice(0, -1);
  for (let left = rows; left > 0; left--) {
    const at = random.below(left);
    yield changesetXml(planet.changeset(ids[at]), Infinity);
    ids[at] = ids[left - 1];
  }
  yield* frame.slice(-1);
}
