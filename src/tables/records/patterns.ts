// Warnings about a --date-format or --timestamp-format that did not give a column its type.
import { abbreviate, listSome } from "../../base/text.js";
import type { DataType } from "../../columns/types.js";
import type { ReadingOptions } from "./options.js";
import { SEEN, type Shape } from "./shape.js";

export interface TypedColumn {
  path: string;
  shape: Shape;
  type: DataType;
}

const PATTERNS = [
  { option: "dateFormat", flag: "--date-format", bit: SEEN.datePattern },
  { option: "timestampFormat", flag: "--timestamp-format", bit: SEEN.timestampPattern },
] as const;
const LIKE_A_DATE = /\b(\d\d?[./ -]+\w+[./ ,-]+\d{4}|\d{4}[./-]\d\d?[./-]\d\d?)(?!\d)/;

export function patternWarnings(columns: readonly TypedColumn[], options: ReadingOptions): string[] {
  const others = columns.filter(({ type }) => type.kind !== "date" && type.kind !== "timestamp_us");
  const isLikeDate = ({ seen, unmatched }: Shape): boolean =>
    !PATTERNS.some(({ bit }) => seen & bit) && LIKE_A_DATE.test(unmatched ?? "");
  return PATTERNS.filter(({ option }) => options.inferTypes && options[option]).flatMap(({ flag, bit }) => {
    const missed = others.filter(({ shape }) => shape.seen & bit || isLikeDate(shape)).map(describeMiss);
    if (missed.length > 0)
      return [`despite ${flag}, these columns are not read as dates or times: ${listSome(missed)}`];
    return columns.some(({ shape }) => shape.seen & bit) ? [] : [`${flag} matches no value`];
  });
}

function describeMiss({ path, shape: { unmatched } }: TypedColumn): string {
  const reason = unmatched === undefined ? "give its type in a --schema" : `"${abbreviate(unmatched)}" does not match`;
  return `${path} (${reason})`;
}
