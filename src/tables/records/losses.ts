// What text loses by becoming a number.
import { listSome } from "../../base/text.js";
import type { DataType } from "../../columns/types.js";
import type { ScalarReader } from "./scalars.js";
import { emptyShape, SEEN } from "./shape.js";

/** The bits of `SEEN` that mean a loss, by the path of each column that has one. */
export type Losses = Map<string, number>;

export function noteLosses(losses: Losses, path: string, seen: number, { kind }: DataType): void {
  const lost = seen & (kind === "double" ? SEEN.leadingZero | SEEN.inexact : SEEN.leadingZero);
  if (lost !== 0) losses.set(path, lost | (losses.get(path) ?? 0));
}

/** For a number that is read under a schema which may not have seen it. */
export function noteLossesOf(losses: Losses, path: string, text: string, type: DataType, scalars: ScalarReader): void {
  if (!(type.kind === "double" && text.length > 15) && !/^\s*[+-]?0\d/.test(text)) return;
  const shape = emptyShape();
  scalars.observe(shape, text.trim());
  noteLosses(losses, path, shape.seen, type);
}

export function lossWarnings(losses: Losses): string[] {
  const remedy = 'To keep them, make the type "string" in a --schema, or infer with --no-infer-types';
  const kinds = [
    { bit: SEEN.leadingZero, what: "as numbers, these columns lose their leading zeros" },
    { bit: SEEN.inexact, what: "as doubles, these columns lose digits" },
  ];
  return kinds.flatMap(({ bit, what }) => {
    const paths = [...losses].filter(([, lost]) => lost & bit).map(([path]) => path);
    return paths.length > 0 ? [`${what}: ${listSome(paths, 50)}. ${remedy}`] : [];
  });
}
