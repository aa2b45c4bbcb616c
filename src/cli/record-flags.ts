// The flags that say how JSON, CSV and generic XML are read. The defaults are in ../tables/records/options.ts.
import { toNumber } from "./arguments.js";
import { choice, type Flag, flag } from "./flags.js";

const FORMATS = ["xml", "json", "jsonl", "csv"];
const ACTIONS = ["fail", "skip", "keep"];
const MARKS = ["comma", "point"];
const QUOTINGS = ["double", "backslash", "none"];

export function recordFlags(): Record<"Input" | "Type" | "CSV" | "XML", Flag[]> {
  return {
    Input: [
      flag("--input-format <format>", "by default, it is detected from the content and the file name").choices(FORMATS),
      flag(
        "--encoding <name>",
        "the text encoding, such as windows-1252 or cp850 (default: UTF-8, or as the file declares)",
      ),
      choice("--on-error <action>", "fail at an invalid record, skip it, or keep its text in a column", ACTIONS),
      flag("--corrupt-column <name>", "the column for --on-error keep (default: _corrupt_record)"),
    ],
    Type: [
      flag("--date-format <pattern>", "a Java date pattern to try before ISO 8601, such as dd.MM.yyyy"),
      flag("--timestamp-format <pattern>", "the same for timestamps, such as 'yyyy/MM/dd HH:mm:ss'"),
      flag("--null-value <text>", "read this text as null"),
      flag("--trim", "remove the whitespace around values"),
      flag("--no-infer-types", "read every value as a string"),
      flag("--sampling-ratio <share>", "infer the schema from this share of the records (default: 1)", toNumber),
    ],
    CSV: [
      flag("--delimiter <character>", "one character, or the word tab (default: detected among , ; | and tab)"),
      flag("--no-header", "the first row is data"),
      flag("--skip-rows <n>", "the number of lines above the header (default: detected)", toNumber),
      flag("--decimal-mark <mark>", "the decimal mark; the other mark then separates thousands").choices(MARKS),
      flag("--quoting <kind>", 'a quote inside quotes is written as "" or as \\", or fields are never quoted').choices(
        QUOTINGS,
      ),
    ],
    XML: [
      flag("--row-tag <name>", "the element that becomes a row; required for XML"),
      flag("--attribute-prefix <text>", "the prefix for the names of attributes (default: _)"),
      flag("--value-tag <name>", "the field for an element's own text (default: _VALUE)"),
      flag("--exclude-attributes", "leave attributes out"),
      flag("--ignore-namespace", "remove namespace prefixes from the names of children and attributes"),
      flag("--entities <file>", "a DTD that defines the character entities of the XML"),
    ],
  };
}
