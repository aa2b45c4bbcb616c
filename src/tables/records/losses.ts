// What text may lose by becoming a number.
import { listSome } from "../../base/text.js";
import type { DataType } from "../../columns/types.js";
import { SEEN } from "./shape.js";

/** The bits of `SEEN` for each numeric column, by its path. */
export type Losses = Map<string, number>;

const KEEP_TEXT = 'To keep the text, make the type "string" in a --schema, or infer with --no-infer-types';
export const NAME_MARK = "Pass --decimal-mark comma or --decimal-mark point to say which mark starts a fraction";

const KINDS: [isLost: (seen: number) => unknown, what: string, remedy: string][] = [
  [(seen) => seen & SEEN.leadingZero, "as numbers, these columns lose their leading zeros", KEEP_TEXT],
  [(seen) => seen & SEEN.inexact, "as doubles, these columns lose digits", KEEP_TEXT],
  [(seen) => seen & SEEN.plusSign, "as numbers, these columns lose a leading +", KEEP_TEXT],
  [
    (seen) => seen & SEEN.codeLike,
    "values such as 12E3 may be codes, but are read as numbers in these columns",
    KEEP_TEXT,
  ],
  [
    hasUnprovenMark,
    "a comma or point is read as a decimal mark in these columns, but may separate thousands or a list",
    NAME_MARK,
  ],
];

/** 1.250 beside 980 is suspect in any file: a program that writes three decimals would write 980.000. */
function hasUnprovenMark(seen: number): boolean {
  if (seen & SEEN.decimalComma) return !(seen & SEEN.provenComma);
  return Boolean(seen & SEEN.ambiguousPoint && !(seen & SEEN.provenPoint) && seen & (SEEN.weakPoint | SEEN.int32));
}

export function noteLosses(losses: Losses, path: string, seen: number, { kind }: DataType): void {
  losses.set(path, kind === "double" ? seen : seen & ~SEEN.inexact);
}

export function lossWarnings(losses: Losses): string[] {
  return KINDS.flatMap(([isLost, what, remedy]) => {
    const paths = [...losses].filter(([, seen]) => isLost(seen)).map(([path]) => path);
    return paths.length > 0 ? [`${what}: ${listSome(paths, 50)}. ${remedy}`] : [];
  });
}
