// Expands a folder or a glob into files, by the same rules on a server as on a disk.
import { failure, OsmChangesetsError } from "../base/errors.js";
import { listSome, plural } from "../base/text.js";
import type { Source } from "./source.js";
import { isSystemFile } from "./system-files.js";

/** In a folder, these are markers and sidecars, not data. */
export const NOT_DATA = [
  "**/_*",
  "lost+found/**",
  "**/_*/**",
  "**/*.{md5,torrent}",
  "**/*.state.txt",
  "**/state.{txt,yaml}",
];

/** `hadoop fs -put` writes a file with this suffix, and renames it when it is complete. */
const UNFINISHED = "._COPYING_";

/** The files of a server. Paths have no slash at their start. */
export interface Tree {
  /** What the user asked for: a file, a folder or a glob. */
  path: string;
  labelOf(path: string): string;
  /** The path of another location, if it is in this tree. */
  pathOf(location: string): string | undefined;
  file(path: string): Promise<Source | undefined>;
  /** The files below a folder, down to at least `depth` levels. */
  list(folder: string, depth: number): AsyncIterable<[path: string, source: Source]>;
}

export async function onlyFile(tree: Tree): Promise<Source> {
  const file = await tree.file(tree.path);
  if (file) return file;
  const problem = `cannot read ${tree.labelOf(tree.path)}: there is no such file`;
  throw new OsmChangesetsError({ code: "input", problem, isMissing: true });
}

export interface ExpandOptions {
  /** The dataset that is being written. Its files are left out when a folder or a glob is expanded. */
  output?: string;
  onWarning?: (warning: string) => void;
}

export async function expandTree(tree: Tree, { output, onWarning }: ExpandOptions): Promise<Source[]> {
  // If the file exists, its name is not a glob, even if it contains `*` or `[`.
  const file = await tree.file(tree.path);
  if (file) return [file];
  const { default: picomatch } = await import("picomatch");
  const dataset = output === undefined ? undefined : tree.pathOf(output);
  const isOutput = (path: string): boolean =>
    dataset !== undefined && path.startsWith(asFolder(dataset)) && isDatasetFile(path.slice(asFolder(dataset).length));
  async function select(folder: string, depth: number, isMeant: (below: string) => boolean): Promise<Source[]> {
    const found = new Map<string, Source>();
    for await (const [path, source] of tree.list(folder, depth)) {
      const below = path.slice(folder.length);
      if (isMeant(below) && !isSystemFile(below) && !isOutput(path)) found.set(path, source);
    }
    const compare = inputOrder();
    const sources = [...found].sort(([a], [b]) => compare(a, b)).map(([, source]) => source);
    return withoutUnfinished(sources, ({ label }) => label, onWarning);
  }

  // Without the "s" flag, a name with a line break would be skipped.
  const inFolder = await select(asFolder(tree.path), Infinity, picomatch("**", { ignore: NOT_DATA, flags: "s" }));
  if (inFolder.length > 0) return inFolder;
  const { isGlob, base, glob } = picomatch.scan(tree.path, { nonegate: true });
  if (!isGlob)
    throw failure("input", `cannot read ${tree.labelOf(tree.path)}: there is no such file, and no folder with files`);
  const depth = glob.includes("**") ? Infinity : glob.split("/").length;
  const matches = await select(asFolder(base), depth, picomatch(glob, { nonegate: true, posix: true, flags: "s" }));
  if (matches.length === 0) throw nothingAt(tree.labelOf(tree.path), false);
  return matches;
}

/** Leaves out the files of a folder or a glob that Hadoop is still writing. It is an error if no others are left. */
export function withoutUnfinished<File>(
  files: File[],
  labelOf: (file: File) => string,
  onWarning: ExpandOptions["onWarning"],
): File[] {
  const unfinished = files.map(labelOf).filter((label) => label.endsWith(UNFINISHED));
  if (unfinished.length === 0) return files;
  const which = `${plural(unfinished.length, "file")} that Hadoop has not finished copying: ${listSome(unfinished, 3)}`;
  if (unfinished.length === files.length)
    throw failure("input", `found only ${which}`, "Run the command again when the copy is complete.");
  onWarning?.(`skipped ${which}`);
  return files.filter((file) => !labelOf(file).endsWith(UNFINISHED));
}

/** Adds a trailing slash, unless the path is the root. */
export function asFolder(path: string): string {
  return path.replace(/(?<=[^/])$/, "/");
}

/** Whether a conversion writes this path within its output. Anything else there may well be an input. */
export function isDatasetFile(path: string): boolean {
  return /^(([^/]+=[^/]*\/)*part--?\d+\.(parquet|csv|jsonl)|_manifest\.json|_SUCCESS|_rejected\.jsonl|\.osm-changesets\/.*)$/.test(
    path,
  );
}

export function inputOrder(): (a: string, b: string) => number {
  return new Intl.Collator("en", { numeric: true }).compare;
}

export function nothingAt(label: string, isFolder: boolean): Error {
  return failure("input", isFolder ? `${label} contains no files` : `no file matches ${label}`);
}
