// The first rows of a CSV file, and which delimiter makes a table of them.
import { failure } from "../../base/errors.js";
import { STEP } from "../tape/tape.js";
import { type CsvSyntax, CsvTape, INCOMPLETE } from "./tokens.js";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_ROWS = 200;

export interface SampleRow {
  fields: string[];
  /** Zero if the row's quotes are invalid. */
  width: number;
  /** The offsets of the row, its line end, and the next row. */
  start: number;
  end: number;
  next: number;
  followsBlank: boolean;
}

/** The start of a file, with a zero byte after it. */
export interface FileStart {
  bytes: Buffer;
  from: number;
  isWhole: boolean;
}

/** Blank rows are left out. */
export function sampleRows({ bytes, from, isWhole }: FileStart, syntax: CsvSyntax): SampleRow[] {
  const tape = new CsvTape(bytes, syntax);
  const rows: SampleRow[] = [];
  for (let start = from, followsBlank = false; bytes[start] !== 0 && rows.length < SAMPLE_ROWS; ) {
    const next = tape.row(start, isWhole);
    if (next === INCOMPLETE) break;
    const fields = Array.from({ length: tape.size / STEP - 1 }, (_, index) => tape.text((index + 1) * STEP));
    const width = tape.hasStrayQuote ? 0 : tape.width;
    if (!tape.isBlank) rows.push({ fields, width, start, end: tape.end(0), next, followsBlank });
    followsBlank = tape.isBlank;
    start = next;
  }
  return rows;
}

export function columnsOf(rows: readonly SampleRow[], width: number): string[][] {
  return Array.from({ length: width }, (_, index) => rows.map(({ fields }) => fields[index]?.trim() ?? ""));
}

/** The most common number of fields above one, and the rows that have it. Of two as common, the first. */
export function tableRows(rows: readonly SampleRow[]): SampleRow[] {
  const byWidth = new Map<number, SampleRow[]>();
  for (const row of rows) if (row.width > 1) byWidth.set(row.width, [...(byWidth.get(row.width) ?? []), row]);
  const table = [...byWidth.values()].sort((a, b) => b.length - a.length)[0] ?? [];
  // If most rows have one field, the file is a list with some invalid rows, not a table under a title.
  const single = rows.filter(({ width }) => width === 1);
  const isList = rows[0]?.width === 1 && single.length >= table.length;
  return isList && (table.length < 2 || single.some(({ start }) => start > table[0].start)) ? [] : table;
}

/** @param named the delimiter that the file's name suggests */
export function findDelimiter(head: FileStart, syntax: CsvSyntax, named?: string): string {
  let trials = DELIMITERS.filter((delimiter) => head.bytes.includes(delimiter)).flatMap((delimiter) => {
    // Spaces before a quote must not make a delimiter look wrong.
    const rows = sampleRows(head, { ...syntax, delimiter, isSpaced: true });
    const table = tableRows(rows);
    if (table.length === 0) return [];
    const others = DELIMITERS.filter((other) => other !== delimiter && table[0].fields.join("").includes(other));
    // Commas are common in text and numbers. They must not win over a delimiter that every row has.
    const isEverywhere = delimiter !== "," && table[0] === rows[0] && rows.every(({ width }) => width > 1);
    const valid = isEverywhere && 4 * table.length >= 3 * rows.length ? rows.length : table.length;
    return [{ delimiter, rows: valid, isPerfect: valid === rows.length, others: others.length }];
  });
  const keepBest = (score: (trial: (typeof trials)[number]) => number | boolean): void => {
    const best = Math.max(...trials.map((trial) => Number(score(trial))));
    trials = trials.filter((trial) => Number(score(trial)) === best);
  };
  const most = Math.max(...trials.map(({ rows }) => rows));
  keepBest(({ rows }) => 2 * rows > most);
  keepBest(({ isPerfect }) => isPerfect);
  keepBest(({ delimiter }) => delimiter === named);
  keepBest(({ isPerfect, others }) => isPerfect || others === 0);
  keepBest(({ rows }) => rows);
  if (trials.length < 2) return trials[0]?.delimiter ?? named ?? ",";
  const both = trials.map(({ delimiter }) => JSON.stringify(delimiter)).join(" and ");
  throw failure("input", `the delimiter is ambiguous: ${both} both make a table`, "Name it with --delimiter.");
}
