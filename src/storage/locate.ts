import { readdir, realpath, statSync } from "node:fs";
import { join } from "node:path";
import { failure, systemCode } from "../base/errors.js";
import { LocalSource, STANDARD_INPUT, unreadable } from "./local-source.js";
import { hasScheme, isUrl, redactUrl, type Source, type SourceOptions } from "./source.js";

/** In a folder, these are markers and sidecars, not data. */
const NOT_DATA = ["**/_*", "lost+found/**", "**/_*/**", "**/*.{md5,torrent}", "**/*.state.txt", "**/state.{txt,yaml}"];

/** Turns paths, globs, folders, URLs and `-` into sources, in the order given. Nothing is read yet. */
export async function locateSources(locations: readonly string[], options: SourceOptions): Promise<Source[]> {
  if (locations.length === 0) throw failure("usage", "no input is given");
  if (locations.filter((location) => location === STANDARD_INPUT).length > 1) {
    throw failure("usage", "standard input can be read only once");
  }
  const sources: Source[] = [];
  for (const location of locations) {
    for (const each of await expand(location)) sources.push(await locateSource(each, options));
  }
  return sources;
}

export async function locateSource(location: string, options: SourceOptions): Promise<Source> {
  if (isUrl(location)) {
    const { HttpSource } = await import("./http/source.js");
    return new HttpSource(location, options);
  }
  if (hasScheme(location)) {
    const advice = "Give a path or an http(s) URL, or pipe the data in and give - as the input.";
    throw failure("usage", `cannot read ${redactUrl(location)}: only http and https URLs are supported`, advice);
  }
  if (location === STANDARD_INPUT) return new LocalSource(location, undefined, options.signal);
  try {
    return new LocalSource(location, statSync(location), options.signal);
  } catch (error) {
    throw unreadable(location, error);
  }
}

async function expand(location: string): Promise<string[]> {
  if (location === STANDARD_INPUT || hasScheme(location)) return [location];
  const kind = kindOf(location);
  // A file that exists is meant as it is written, even with a `*` or `[` in its name.
  if (kind === "file") return [location];
  const { glob, isDynamicPattern } = await import("tinyglobby");
  if (kind === "missing" && !isDynamicPattern(location)) return [location];
  // The library passes over what it cannot read, and a dataset of only some inputs must not replace a whole one.
  let fault: unknown;
  function watched<Call extends (...args: never[]) => void>(call: Call, matters: (error: unknown) => boolean): Call {
    return ((path: string, ...rest: unknown[]) => {
      const done = rest.pop() as (error: unknown, result: unknown) => void;
      (call as unknown as (...args: unknown[]) => void)(path, ...rest, (error: unknown, result: unknown) => {
        if (error && matters(error)) fault ??= unreadable(path, error);
        done(error, result);
      });
    }) as unknown as Call;
  }
  const watchedFs = {
    readdir: watched(readdir, (error) => systemCode(error) !== "ENOENT" && systemCode(error) !== "ENOTDIR"),
    realpath: watched(realpath, () => kind === "folder"),
  };
  const paths =
    kind === "folder"
      ? (await glob("**", { cwd: location, ignore: NOT_DATA, fs: watchedFs })).map((path) => join(location, path))
      : await glob(location, { expandDirectories: false, absolute: location.startsWith("/"), fs: watchedFs });
  if (fault) throw fault;
  if (paths.length === 0)
    throw failure("input", kind === "folder" ? `${location} holds no files` : `no file matches ${location}`);
  return paths.sort(new Intl.Collator("en", { numeric: true }).compare);
}

function kindOf(path: string): "file" | "folder" | "missing" {
  try {
    return statSync(path).isDirectory() ? "folder" : "file";
  } catch {
    // `locateSource` gives the reason.
    return "missing";
  }
}
