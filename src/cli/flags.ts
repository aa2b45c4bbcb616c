// The flags that several commands have, and that mean the same in each. Values are checked by the commands' schemas.
import { type Command, Option } from "commander";
import { failure } from "../base/errors.js";
import { COMPRESSIONS } from "../formats/parquet/encoding.js";
import { SSE_MODES } from "../storage/sse-modes.js";

export function toNumber(text: string): number {
  return /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(text) ? Number(text) : Number.NaN;
}

/** For a flag that takes a list with commas. If the flag is repeated, the lists add up. */
export function toList(text: string, earlier: readonly string[] = []): string[] {
  const items = text.trim() === "" ? [] : text.split(",").map((item) => item.trim());
  return [...earlier, ...items.filter((item) => !earlier.includes(item))];
}

/** For a flag that may be repeated, and whose value may contain a comma. */
export function collect(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

export function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices).default(choices[0]);
}

const FLAGS = {
  compression: () => choice("--compression <codec>", "how to compress the Parquet files", COMPRESSIONS),
  compressionLevel: () =>
    new Option(
      "--compression-level <n>",
      "higher is smaller and slower: 1 to 19 for zstd (default: 1), 1 to 9 for gzip (6)",
    ).argParser(toNumber),
  area: () =>
    new Option(
      "--area <file>",
      "only changesets in this area, from a GeoJSON or Osmosis .poly file; may be repeated",
    ).argParser(collect),
  keepUser: () => new Option("--keep-user", "add user names, which are left out by default"),
  threads: () =>
    new Option(
      "--threads <n>",
      "worker threads (default: the cores, within a container's CPU and memory limits)",
    ).argParser(toNumber),
  overwrite: () =>
    new Option("--overwrite", "replace Parquet files that this tool did not write, or a dataset of sync's"),
  ifChanged: () => new Option("--if-changed", "do nothing if input and options are those of the dataset"),
  md5: () => new Option("--md5 <hex|path|url>", "check the input against this MD5 sum before the commit"),
  timeout: () =>
    new Option("--timeout <seconds>", "try a download again when it stalls this long (default: 60)").argParser(
      toNumber,
    ),
  retries: () =>
    new Option(
      "--retries <n>",
      "tries of a failed request in a row (default: 5, but once a download has begun, as many as fit in ten minutes)",
    ).argParser(toNumber),
  signRequest: () => new Option("--no-sign-request", "read a public bucket, without credentials"),
  sse: () =>
    new Option("--sse [mode]", "have the bucket's server encrypt the objects that are written")
      .choices(SSE_MODES)
      .preset("AES256"),
  sseKmsKeyId: () => new Option("--sse-kms-key-id <key>", "the KMS key to encrypt with; implies --sse aws:kms"),
  shard: () => new Option("--shard <I/N>", "do only part I (from 0) of N, for merge-shards to join"),
  rawCsv: () => new Option("--raw-csv", "in CSV, do not put an apostrophe before text that a spreadsheet would run"),
  json: () => new Option("--json", "print the result as one JSON object on stdout"),
  quiet: () => new Option("--quiet", "print no progress, summary or ordinary warning"),
  // Lets tests cross many slices with little data.
  sliceBytes: () => new Option("--slice-bytes <n>").argParser(toNumber).hideHelp(),
};

export type FlagName = keyof typeof FLAGS;

/** Those of every command that may write to a bucket, if only to finish the commit of a run that was killed. */
export const BUCKET_FLAGS: FlagName[] = ["signRequest", "sse", "sseKmsKeyId"];

/** Those of every command that writes a whole dataset. */
export const CONVERSION_FLAGS: FlagName[] = [
  "threads",
  "overwrite",
  "ifChanged",
  "md5",
  "timeout",
  "retries",
  ...BUCKET_FLAGS,
  "json",
  "quiet",
  "sliceBytes",
];

export function withFlags(command: Command, names: readonly FlagName[]): Command {
  for (const name of names) command.addOption(FLAGS[name]());
  return command;
}

/** How JSON, CSV and generic XML are read. The defaults are in ../tables/records/options.ts. */
export function withRecordFlags(command: Command): Command {
  return command
    .addOption(
      new Option("--input-format <format>", "(default: detected from the content and the name)").choices([
        "xml",
        "json",
        "jsonl",
        "csv",
      ]),
    )
    .option("--encoding <name>", "such as windows-1252 or cp850 (default: UTF-8, or what the file shows)")
    .option("--trim", "remove the white space around values")
    .option("--null-value <text>", "read this text as null")
    .option("--timestamp-format <pattern>", "a Java pattern to try before ISO 8601, such as 'yyyy/MM/dd HH:mm:ss'")
    .option("--date-format <pattern>", "the same for dates")
    .option("--no-infer-types", "infer every value as a string")
    .option("--sampling-ratio <share>", "infer from this share of the records (default: 1)", toNumber)
    .addOption(choice("--on-error <action>", "Spark's FAILFAST, DROPMALFORMED or PERMISSIVE", ["fail", "skip", "keep"]))
    .option("--corrupt-column <name>", "where --on-error keep puts an invalid record (default: _corrupt_record)")
    .optionsGroup("CSV:")
    .option("--delimiter <character>", "or tab (default: the one of , ; tab | that makes a table)")
    .option("--no-header", "the first row is data")
    .option("--skip-rows <n>", "the lines above the header (default: a title, if there is one)", toNumber)
    .addOption(new Option("--decimal-mark <mark>", "the other one then groups thousands").choices(["comma", "point"]))
    .addOption(
      new Option("--quoting <kind>", 'a quote in quotes is "" or \\", or quotes mean nothing').choices([
        "double",
        "backslash",
        "none",
      ]),
    )
    .optionsGroup("XML:")
    .option("--row-tag <name>", "the element that becomes a row; required")
    .option("--attribute-prefix <text>", "put before the names of attributes (default: _)")
    .option("--value-tag <name>", "the field for the text of an element with attributes (default: _VALUE)")
    .option("--exclude-attributes", "leave attributes out")
    .option("--ignore-namespace", "drop prefixes from the names of children and attributes")
    .option("--entities <file>", "a DTD whose character entities the XML uses")
    .optionsGroup("Options:");
}

/** Commander allows a list only as the last argument, so the folder is taken off the end of one. */
export function splitPaths(paths: readonly string[]): { inputs: string[]; folder: string } {
  if (paths.length < 2)
    throw failure("usage", "an input and an output folder are needed", "Run with --help for the usage.");
  return { inputs: paths.slice(0, -1), folder: paths[paths.length - 1] };
}
