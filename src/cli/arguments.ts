// Parsers for the text of flags and arguments. The commands' schemas then check the values.
import { failure } from "../base/errors.js";
import { printable } from "../base/text.js";

export function toNumber(text: string): number {
  return /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(text) ? Number(text) : Number.NaN;
}

/** For a comma-separated list. Spaces separate items too, because PowerShell passes `a,b` as `a b`. */
export function toList(text: string, earlier?: readonly string[]): string[] {
  return addItems(text, /\s*,\s*|\s+/, earlier);
}

/** For a comma-separated list of tag keys, which may contain spaces. */
export function toKeys(text: string, earlier?: readonly string[]): string[] {
  if (/^[^,]+ [^,]+$/.test(text.trim()))
    console.error(
      printable(`warning: "${text}" is read as one key. In PowerShell, put a list in quotes: '${toList(text)}'`),
    );
  return addItems(text, /\s*,\s*/, earlier);
}

/** If a flag is repeated, its lists are joined. */
function addItems(text: string, separator: RegExp, earlier: readonly string[] = []): string[] {
  const items = text.trim() === "" ? [] : text.trim().split(separator);
  return [...earlier, ...items.filter((item) => !earlier.includes(item))];
}

/** For a flag that may be repeated, and whose value may contain a comma. */
export function collect(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** The last box is used, so that a script can override its own default. */
export function toBox(text: string, earlier?: number[]): number[] {
  const box = toList(text).map(toNumber);
  if (earlier && String(earlier) !== String(box))
    console.error(
      `warning: --bbox ${earlier} is ignored, because only the last box is used; --area takes several places`,
    );
  return box;
}

/** Commander allows a list only as the last argument, so the output folder is taken from the end of that list. */
export function splitPaths(paths: readonly string[]): { inputs: string[]; folder: string } {
  if (paths.length < 2)
    throw failure("usage", "an input and an output folder are needed", "Run with --help for the usage.");
  return { inputs: paths.slice(0, -1), folder: paths[paths.length - 1] };
}
