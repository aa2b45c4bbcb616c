// JSON, JSON Lines and CSV: which of them an input is, and the reader for each.
import { failure } from "../../base/errors.js";
import { type CsvDialect, type CsvOptions, findDialect } from "../csv/dialect.js";
import { BELOW_HEADER, CsvReader, guessRow as guessCsvRow } from "../csv/read.js";
import { guessRow as guessJsonRow, JsonReader, placeOfRows } from "../json/document.js";
import { guessLine, JsonLinesReader } from "../json/lines.js";
import { foreignFormat, SNIFF_BYTES } from "../sniff.js";
import { type Place, PROLOG, type Reader } from "../text/reading.js";
import type { RowHandler } from "./reader.js";

export type Dialect = CsvDialect | { format: "json" | "jsonl" | "blank" };
type Format = "json" | "jsonl" | "csv";

const DETECTION_BYTES = 64 * 1024;
const EXTENSION = /\.(jsonl|ndjson|json|csv|tsv|tab|psv)(?:\.(?:gz|bz2))?$/i;
const FORMATS: Record<string, Format> = { jsonl: "jsonl", ndjson: "jsonl", json: "json" };
const DELIMITERS: Record<string, string> = { tsv: "\t", tab: "\t", psv: "|" };

/** What a name says of the format, if it is one of these. */
export function extensionOf(name: string): string | undefined {
  return EXTENSION.exec(name)?.[1].toLowerCase();
}

export function detectDialect(
  { head, isWhole }: { head: Buffer; isWhole: boolean },
  extension: string | undefined,
  options: CsvOptions & { inputFormat?: Format },
): { dialect: Dialect; warnings: string[] } {
  const start = head.toString("utf8", 0, DETECTION_BYTES).trimStart();
  const isAll = isWhole && head.length <= DETECTION_BYTES;
  if (isAll && start === "") return { dialect: { format: "blank" }, warnings: [] };
  const named = extension === undefined ? undefined : (FORMATS[extension] ?? "csv");
  refuseOthers(head, start, options.inputFormat ?? named);
  const format = options.inputFormat ?? detectFormat(start, isAll, named);
  if (format !== "csv") return { dialect: { format }, warnings: [] };

  const { dialect, warnings } = findDialect(head, isWhole, options, DELIMITERS[extension ?? ""]);
  // Any text at all, such as an error message, would pass for one column.
  if (dialect.names.length === 1 && !(options.inputFormat ?? named ?? options.delimiter)) {
    const problem = `the input is not XML, JSON, or CSV with a usual delimiter: it starts with ${JSON.stringify(start.slice(0, 24))}`;
    throw failure("input", problem, "If it is CSV, pass --delimiter, or --input-format csv for a single column.");
  }
  return { dialect, warnings };
}

function refuseOthers(head: Buffer, start: string, expected?: Format): void {
  // A header may start like any magic number: ORCID, or BZh.
  const isBinary = head.subarray(0, SNIFF_BYTES).some((byte) => byte < 0x09);
  const foreign = isBinary || start.startsWith("<") ? foreignFormat(head, "XML, JSON or CSV") : undefined;
  if (foreign) throw foreign;
  if (start.startsWith(expected === "csv" ? "<?xml" : "<"))
    throw failure("usage", "--row-tag: it is required for XML", "Name the element that becomes a row.");
}

function detectFormat(start: string, isAll: boolean, named?: Format): Format {
  const isSurelyJson = /^(\[\s*)?\{\s*("(?:[^"\\\n]|\\.)*"\s*:|\})/.test(start);
  const hasJsonLines = named === undefined && /\n\{\s*"[^"\n]*"\s*:.*\}\r?\n/.test(start) && !/^.*[,;\t|]/.test(start);
  const isJson = named === undefined ? /^(\{|\[\s*($|[\]\d"[{]))/.test(start) || hasJsonLines : named !== "csv";
  if (!isSurelyJson && !isJson) return "csv";

  const all = start.split("\n").slice(0, isAll ? undefined : -1);
  const lines = all.map((line) => line.trimEnd()).filter((line) => line !== "");
  const isOpener = (line: string): boolean => line === "{" || line === "[";
  const isRow = (line: string): boolean => line.startsWith("{") && line.endsWith("}");
  if (named === "jsonl") return isOpener(lines[0]) || /^\[.*,$/.test(lines[0]) ? "json" : "jsonl";
  if (lines.length === 0 || start.startsWith("[") || lines.some(isOpener)) return "json";
  // Spark gives the name .json to JSON Lines. In other layouts, lines are indented.
  return 2 * lines.filter(isRow).length > lines.length ||
    (isRow(lines[0]) && lines.every((line) => /^[^\s,}]/.test(line)))
    ? "jsonl"
    : "json";
}

export function openReader(dialect: Dialect, handler: RowHandler, place: Place): Reader {
  if (dialect.format === "csv") return new CsvReader(handler, place, dialect);
  return dialect.format === "json" ? new JsonReader(handler, place) : new JsonLinesReader(handler, place);
}

/** Where a slice that is not the first probably starts. */
export function guessPlace({ format }: Dialect, head: Buffer): Place {
  return format === "csv" ? BELOW_HEADER : format === "json" ? placeOfRows(head) : PROLOG;
}

/** The offset of what seems to be the first anchor in a stretch of text, or -1. */
export function guessAnchor(dialect: Dialect, text: Buffer, place: Place): number {
  if (dialect.format === "csv") return guessCsvRow(text, dialect);
  return dialect.format === "json" ? guessJsonRow(text, place) : guessLine(text);
}
