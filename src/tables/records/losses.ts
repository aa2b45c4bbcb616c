// What text may lose by becoming a number.
import { listSome } from "../../base/text.js";
import type { DataType } from "../../columns/types.js";
import { SEEN } from "./shape.js";

/** The bits of `SEEN` for each numeric column, by its path. */
export type Losses = Map<string, number>;

const KEEP_TEXT = 'To keep the text, make the type "string" in a --schema, or infer with --no-infer-types';
export const NAME_MARK = "Pass --decimal-mark comma or --decimal-mark point to say which mark starts a fraction";

/** A column gets a warning if it has all of these bits. */
const LOST_TEXT: [bits: number, problem: string][] = [
  [SEEN.leadingZero, "as numbers, these columns lose their leading zeros"],
  [SEEN.inexact, "as doubles, these columns lose digits"],
  [SEEN.plusSign, "as numbers, these columns lose a leading +"],
  [
    SEEN.pointOne | SEEN.pointTen,
    "values such as 1.1 and 1.10 may be versions, but are equal numbers in these columns",
  ],
  [SEEN.codeLike, "values such as 12E3 may be codes, but are read as numbers in these columns"],
];
const UNPROVEN = "a comma or point is read as a decimal mark in these columns, but may separate thousands or a list";

/** 1.250 beside 980 is suspect in any file: a program that writes three decimals would write 980.000. */
function hasUnprovenMark(seen: number): boolean {
  if (seen & SEEN.decimalComma) return !(seen & SEEN.provenComma);
  return Boolean(seen & SEEN.ambiguousPoint && !(seen & SEEN.provenPoint) && seen & (SEEN.weakPoint | SEEN.int32));
}

export function noteLosses(losses: Losses, path: string, seen: number, { kind }: DataType): void {
  losses.set(path, kind === "double" ? seen : seen & ~SEEN.inexact);
}

export function lossWarnings(losses: Losses): string[] {
  function warn(isLost: (seen: number) => boolean, problem: string, remedy = KEEP_TEXT): string[] {
    const paths = [...losses].filter(([, seen]) => isLost(seen)).map(([path]) => path);
    return paths.length > 0 ? [`${problem}: ${listSome(paths, 50)}. ${remedy}`] : [];
  }
  const lostText = LOST_TEXT.flatMap(([bits, problem]) => warn((seen) => (seen & bits) === bits, problem));
  return [...lostText, ...warn(hasUnprovenMark, UNPROVEN, NAME_MARK)];
}
