// The names in a dataset's folder.

import { compareText } from "../base/text.js";
import { parentOf } from "../storage/store.js";

export const MANIFEST_FILE = "_manifest.json";
export const SUCCESS_FILE = "_SUCCESS";
export const REJECTED_FILE = "_rejected.jsonl";

/** Spark, Hive and pyarrow skip a name that starts with a dot, and nothing in here ends in `.parquet`. */
export const WORK_FOLDER = ".osm-changesets";
export const LOCKS = `${WORK_FOLDER}/locks`;
export const STAGE = `${WORK_FOLDER}/stage`;
export const SHARDS = `${WORK_FOLDER}/shards`;

export const FILE_FORMATS = ["parquet", "csv", "jsonl"] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

export function dataFilePath(partition: string, part: number | bigint, format: FileFormat): string {
  return `${partition ? `${partition}/` : ""}part-${part}.${format}`;
}

/** With `idsPerFile`, the number of the file that contains an id. It rounds down, also for negative ids. */
export function partOfId(id: bigint, idsPerFile: bigint): bigint {
  return id / idsPerFile - (id % idsPerFile < 0n ? 1n : 0n);
}

export function partOf(path: string): bigint {
  return BigInt(path.slice(path.lastIndexOf("part-") + "part-".length, path.lastIndexOf(".")));
}

/** The folders of a data file's path: `opened_year=2009/opened_month=4`. */
export function partitionOf(path: string): string {
  return parentOf(path);
}

export function isDataFilePath(path: string): boolean {
  // A partition's value is decoded from its folder's name, and the path may become part of a URL.
  if (/%(?![\da-f]{2})|\p{Cs}/iu.test(path)) return false;
  return /^([^/\\=:\p{Cc}]+=[^/\\:\p{Cc}]*\/)*part--?\d+\.(parquet|csv|jsonl)$/u.test(path);
}

export function isWithinFolder(path: string): boolean {
  return path.split(/[/\\]/).every((name) => name !== "" && name !== "." && name !== "..");
}

/** Numbers sort as numbers: month 4 before month 10, and part 2 before part 10. */
export function comparePaths(a: string, b: string): number {
  const padded = (path: string): string => path.replace(/\d+/g, (digits) => digits.padStart(20, "0"));
  return compareText(padded(a), padded(b)) || compareText(a, b);
}
