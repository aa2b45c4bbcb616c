import { copyFileSync, mkdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { generateUploads, osmChangeOf, UploadMaker } from "#generators/diffs.js";
import { instant } from "#generators/dump.js";
import { times } from "#generators/random.js";
import { addDiffState, ELEMENTS_PER_DAY, writeGzip } from "../diffs.js";
import { cached } from "../inputs.js";
import { type Contender, cachePath, measure, megabytes, ours, printFigures } from "../measure.js";

export const SUITES = { edits: benchEdits, "edits-month": benchMonth };

const [START, DAY] = [Date.UTC(2026, 10, 1) / 1000, 86_400];
const dayText = (count: number) => osmChangeOf(() => generateUploads(count, START, DAY));

function counting(name: string, inputs: string[], ...flags: string[]): Contender {
  const out = cachePath("edits-out");
  return {
    name,
    command: ours("edits", ...inputs, out, ...flags),
    prepare: () => rmSync(out, { recursive: true, force: true }),
  };
}

async function benchEdits(...[size = String(ELEMENTS_PER_DAY)]: string[]): Promise<void> {
  const dayOf = (count: number) => cached(`day-${count}.osc.gz`, (draft) => writeGzip(draft, dayText(count)));
  const count = Number(size);
  const [usual, busy] = [await dayOf(count), await dayOf(2 * count)];
  const figures = measure([
    counting("`edits`", [usual]),
    { name: "`osmium fileinfo -e`", command: ["osmium", "fileinfo", "-e", usual] },
    counting("`edits`, twice the elements", [busy]),
  ]);
  const title = `A day of ${count.toLocaleString("en")} generated elements (${megabytes(statSync(usual).size)})`;
  printFigures(title, figures, figures[1]);
}

/**
 * Generating a month would take an hour. So every day starts with the same elements, and a second gzip member adds
 * changesets of its own, which make the dataset grow as the planet's would.
 */
async function writeMonth(site: string, days: number, count: number): Promise<void> {
  const END = "</osmChange>\n";
  function* unfinishedDay(): Generator<string> {
    for (const text of dayText(count)) yield text.replace(END, "");
  }
  mkdirSync(site);
  const common = join(site, "common.gz");
  await writeGzip(common, unfinishedDay());
  const maker = new UploadMaker(1);
  for (let day = 1; day <= days; day++) {
    const path = addDiffState(site, "day", START + day * DAY);
    const changesets = Math.ceil(count / 90);
    const own = times(changesets, (at) => maker.upload(2e8 + day * changesets + at, START + day * DAY, 1));
    copyFileSync(common, path);
    await writeGzip(path, [...osmChangeOf(() => own)].slice(1), "a");
  }
}

/** The memory for many daily files, beside that for one. */
async function benchMonth(...[days = "30", size = String(ELEMENTS_PER_DAY)]: string[]): Promise<void> {
  const following = async (count: number): Promise<Contender> => {
    const site = await cached(`days-${count}-of-${size}`, (draft) => writeMonth(draft, count, Number(size)));
    return counting(`\`edits\`, days: ${count}`, [], "--diffs", site, "--since", instant(START + 1));
  };
  const figures = measure([await following(1), { ...(await following(Number(days))), rounds: 1 }]);
  printFigures(`Daily files of ${Number(size).toLocaleString("en")} generated elements`, figures, figures[0]);
}
