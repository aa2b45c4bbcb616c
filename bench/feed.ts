// Generates the replication feed that follows a generated dump.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { pathOf } from "#dist/feed/feed.js";
import { ChangesetMaker, changesetXml, DUMP_TIME, type GeneratedChangeset, instant } from "#generators/dump.js";
import { times } from "#generators/random.js";

export const FILES_A_DAY = 1400;
const FILE_SECONDS = 86_400 / FILES_A_DAY;
export const CHANGESETS_A_FILE = 33;

/** Files 1 to `files`, with new changesets above `lastId`, and one more comment on each of `commented`. */
export function writeFeed(folder: string, files: number, lastId: number, commented: GeneratedChangeset[]): void {
  const endOf = (file: number): number => DUMP_TIME + (file + 1) * FILE_SECONDS;
  const fileOf = (time: number): number => Math.floor((time - DUMP_TIME) / FILE_SECONDS);
  const records = times(files, (): string[] => []);
  for (const [index, old] of commented.entries()) {
    const file = Math.floor((index * files) / commented.length);
    const discussion = `<discussion><comment uid="1" date="${instant(endOf(file) - 1)}"><text>Why?</text></comment></discussion>`;
    records[file].push(changesetXml({ ...old, comments: old.comments + 1 }, Infinity, discussion));
  }
  const maker = new ChangesetMaker(2);
  maker.beginYear(2026);
  for (let index = 0; index < files * CHANGESETS_A_FILE; index++) {
    maker.churn();
    const created = DUMP_TIME + (FILE_SECONDS * index) / CHANGESETS_A_FILE;
    const changeset = { ...maker.changeset(lastId + 1 + index, created), comments: 0 };
    for (const file of new Set([fileOf(changeset.created), fileOf(changeset.closed)]))
      records[file]?.push(changesetXml(changeset, endOf(file)));
  }

  function write(path: string, content: string | Buffer): void {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  const stateOf = (file: number): string => `---\nlast_run: ${instant(endOf(file))}\nsequence: ${file}\n`;
  for (const [file, body] of records.entries()) {
    write(pathOf(file + 1, "osm.gz"), gzipSync(`<osm>\n${body.join("")}</osm>\n`));
    write(pathOf(file + 1, "state.txt"), stateOf(file));
  }
  write("state.yaml", stateOf(files - 1));
}
