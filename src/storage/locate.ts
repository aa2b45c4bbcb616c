import { readdir, realpath, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { failure, systemCode } from "../base/errors.js";
import { LocalSource, STANDARD_INPUT, unreadable } from "./local-source.js";
import { hasScheme, isBucket, isUrl, isWebHdfs, redactUrl, type Source, type SourceOptions } from "./source.js";
import { isSystemFile } from "./system-files.js";
import {
  type ExpandOptions,
  expandTree,
  inputOrder,
  isDatasetFile,
  NOT_DATA,
  nothingAt,
  onlyFile,
  type Tree,
  withoutUnfinished,
} from "./tree.js";

export type LocateOptions = SourceOptions & ExpandOptions;

/** Turns paths, globs, folders, URLs and `-` into sources, in the order given. No content is read yet. */
export async function locateSources(locations: readonly string[], options: LocateOptions): Promise<Source[]> {
  if (locations.length === 0) throw failure("usage", "no input was given");
  if (locations.filter((location) => location === STANDARD_INPUT).length > 1) {
    throw failure("usage", "standard input can be read only once");
  }
  const sources: Source[] = [];
  for (const location of locations) {
    const tree = await treeAt(location, options);
    if (tree) for (const source of await expandTree(tree, options)) sources.push(source);
    else for (const each of await expand(location, options)) sources.push(await locateSource(each, options));
  }
  return sources;
}

async function treeAt(location: string, options: SourceOptions): Promise<Tree | undefined> {
  if (isBucket(location)) return (await import("./s3/tree.js")).bucketTree(location, options);
  if (isWebHdfs(location)) return (await import("./webhdfs/tree.js")).webHdfsTree(location, options);
  return undefined;
}

export async function locateSource(location: string, options: SourceOptions): Promise<Source> {
  if (isUrl(location)) {
    const { HttpSource } = await import("./http/source.js");
    return new HttpSource(location, options);
  }
  const tree = await treeAt(location, options);
  if (tree) return onlyFile(tree);
  if (hasScheme(location)) throw unsupported(location);
  if (location === STANDARD_INPUT) return new LocalSource(location, undefined, options.signal);
  try {
    return new LocalSource(location, statSync(location), options.signal);
  } catch (error) {
    throw unreadable(location, error);
  }
}

function unsupported(location: string): Error {
  const hdfs = /^hdfs:\/\/(?:[^/]*@)?(\[.*?\]|[^/:]*)[^/]*(.*)$/is.exec(redactUrl(location));
  if (hdfs) {
    const advice = `Use webhdfs://${hdfs[1] || "NAMENODE"}:9870${hdfs[2]}, with the name node's HTTP port, or swebhdfs:// for HTTPS.`;
    return failure("usage", `cannot read ${redactUrl(location)}: HDFS is read through WebHDFS`, advice);
  }
  const problem = `cannot read ${redactUrl(location)}: only http and https URLs, s3:// and webhdfs:// are supported`;
  return failure("usage", problem, "Use one of those or a local path, or pipe the data in and pass - as the input.");
}

async function expand(location: string, { output, onWarning }: ExpandOptions): Promise<string[]> {
  if (location === STANDARD_INPUT || hasScheme(location)) return [location];
  const kind = kindOf(location);
  // If the file exists, its name is not a glob, even if it contains `*` or `[`.
  if (kind === "file") return [location];
  const { glob, isDynamicPattern } = await import("tinyglobby");
  const cwd = nearestFolder(location);
  // In a pattern, a backslash is an escape.
  const pattern = kind === "folder" ? "**" : relative(cwd, location).replaceAll(sep, "/");
  if (!isDynamicPattern(pattern)) return [location];
  // tinyglobby silently skips what it cannot read, but a dataset from only some inputs must not replace a complete one.
  let firstError: unknown;
  function watched<Call extends (...args: never[]) => void>(call: Call, matters: (error: unknown) => boolean): Call {
    return ((path: string, ...rest: unknown[]) => {
      const done = rest.pop() as (error: unknown, result: unknown) => void;
      (call as unknown as (...args: unknown[]) => void)(path, ...rest, (error: unknown, result: unknown) => {
        if (error && matters(error) && !isSystemFile(relative(cwd, path))) firstError ??= unreadable(path, error);
        done(error, result);
      });
    }) as unknown as Call;
  }
  const watchedFs = {
    readdir: watched(readdir, (error) => systemCode(error) !== "ENOENT" && systemCode(error) !== "ENOTDIR"),
    realpath: watched(realpath, () => kind === "folder"),
  };
  const ignore = kind === "folder" ? NOT_DATA : [];
  const caseSensitiveMatch = process.platform !== "win32";
  const below = await glob(pattern, { cwd, ignore, caseSensitiveMatch, expandDirectories: false, fs: watchedFs });
  const found = below.filter((path) => !isSystemFile(path)).map((path) => join(cwd, path));
  if (firstError) throw firstError;
  const paths = output === undefined || kindOf(output) !== "folder" ? found : withoutOutput(found, output);
  if (paths.length === 0) throw nothingAt(location, kind === "folder");
  return withoutUnfinished(paths.sort(inputOrder()), String, onWarning);
}

/**
 * Leaves out the output dataset's files. It compares real paths, because a link may lead to the input or the output.
 */
function withoutOutput(paths: string[], output: string): string[] {
  const root = realpathSync(output);
  const folders = new Map<string, string>();
  return paths.filter((path) => {
    const folder = folders.get(dirname(path)) ?? relative(root, realpathSync(dirname(path)));
    folders.set(dirname(path), folder);
    return !isDatasetFile(join(folder, basename(path)).replaceAll(sep, "/"));
  });
}

/** A glob starts in its innermost folder that exists. So that folder may be on any drive, and have any name. */
function nearestFolder(path: string): string {
  return kindOf(path) === "folder" || dirname(path) === path ? path : nearestFolder(dirname(path));
}

function kindOf(path: string): "file" | "folder" | "missing" {
  try {
    return statSync(path).isDirectory() ? "folder" : "file";
  } catch {
    // `locateSource` reports the reason.
    return "missing";
  }
}
