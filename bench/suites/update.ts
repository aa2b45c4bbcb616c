import { cpSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { pathOf } from "#dist/commands/update/feed.js";
import {
  ChangesetMaker,
  changesetXml,
  DUMP_TIME,
  type GeneratedChangeset,
  generateChangesets,
  instant,
} from "../dump.js";
import { cached, dumpOf } from "../inputs.js";
import { type Contender, cachePath, measure, ours, printFigures } from "../measure.js";
import { type Random, times } from "../random.js";
import { converting, OUT } from "./convert.js";

export const SUITES = { update: benchUpdate };

const ROWS = 10_000_000;
const FILES = 1400;
const NEW_CHANGESETS = 47_000;
const COMMENTS = 300;
const FILE_SECONDS = 86_400 / FILES;

/** How many rows from the dump's end a comment falls. */
const SPREADS: Record<string, (random: Random) => number> = {
  "mostly on recent rows": (random) => random.skewed(ROWS),
  "evenly over all rows": (random) => random.below(ROWS),
};

function writeFeeds(folder: string): void {
  const maker = new ChangesetMaker(2);
  const picks = Object.values(SPREADS).map((spread) => times(COMMENTS, () => ROWS - 1 - spread(maker.random)));
  const old = new Map<number, GeneratedChangeset | undefined>(
    [ROWS - 1, ...picks.flat()].map((row) => [row, undefined]),
  );
  let row = 0;
  for (const changeset of generateChangesets(ROWS)) if (old.has(row++)) old.set(row - 1, changeset);
  const oldAt = (index: number): GeneratedChangeset => old.get(index) as GeneratedChangeset;

  const endOf = (file: number): number => DUMP_TIME + (file + 1) * FILE_SECONDS;
  const fileOf = (time: number): number => Math.floor((time - DUMP_TIME) / FILE_SECONDS);
  const records = times(FILES, (): string[] => []);
  maker.beginYear(2026);
  for (let index = 0; index < NEW_CHANGESETS; index++) {
    maker.churn();
    const changeset = {
      ...maker.changeset(oldAt(ROWS - 1).id + 1 + index, DUMP_TIME + (86_400 * index) / NEW_CHANGESETS),
      comments: 0,
    };
    for (const file of new Set([fileOf(changeset.created), fileOf(changeset.closed)]))
      records[file]?.push(changesetXml(changeset, endOf(file)));
  }

  for (const [variant, rows] of picks.entries()) {
    const write = (path: string, content: string | Buffer): void => {
      mkdirSync(dirname(join(folder, String(variant), path)), { recursive: true });
      writeFileSync(join(folder, String(variant), path), content);
    };
    const commented = times(FILES, () => "");
    for (const [index, picked] of rows.entries()) {
      const file = Math.floor((index * FILES) / COMMENTS);
      const discussion = `<discussion><comment uid="1" date="${instant(endOf(file) - 1)}"><text>Why?</text></comment></discussion>`;
      commented[file] = changesetXml({ ...oldAt(picked), comments: oldAt(picked).comments + 1 }, Infinity, discussion);
    }
    for (const [file, body] of records.entries())
      write(pathOf(file + 1, "osm.gz"), gzipSync(`<osm>\n${commented[file]}${body.join("")}</osm>\n`));
    write("state.yaml", `---\nlast_run: ${instant(endOf(FILES - 1))}\nsequence: ${FILES - 1}\n`);
  }
}

async function benchUpdate(): Promise<void> {
  const [dump, feeds] = [await dumpOf(ROWS), await cached("feeds", writeFeeds)];
  const [original, copy] = [cachePath("before-update"), cachePath("updated")];
  const updates = Object.keys(SPREADS).map((spread, variant): Contender => {
    function prepare(): void {
      if (variant === 0) {
        rmSync(original, { recursive: true, force: true });
        renameSync(OUT, original);
      }
      rmSync(copy, { recursive: true, force: true });
      cpSync(original, copy, { recursive: true });
    }
    const command = ours(
      "update",
      copy,
      "--feed",
      join(feeds, String(variant)),
      "--from-sequence",
      "1",
      "--threads",
      "2",
    );
    return { name: `\`update\`, comments ${spread}`, command, prepare };
  });
  const figures = measure([converting(dump, "--threads", "2"), ...updates]);
  printFigures("A generated day of the feed, on 10,000,000 rows", figures, figures[0]);
}
