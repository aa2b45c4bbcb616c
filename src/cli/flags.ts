// The flags that several commands have. Each means the same in every command.
import { type Command, Option } from "commander";
import { SSE_MODES } from "../storage/sse-modes.js";
import { type OptionEntry, type OptionName, optionsIn, TABLE_OPTIONS } from "../tables/changesets/option-entries.js";
import { collect, toBox, toKeys, toList, toNumber } from "./arguments.js";

export function flag(syntax: string, description: string, parse?: (text: string) => unknown): Option {
  const option = new Option(syntax, description);
  return parse ? option.argParser(parse) : option;
}

/** A flag with a fixed set of values, of which the first is the default. */
export function choice(syntax: string, description: string, choices: readonly string[]): Option {
  return new Option(syntax, description).choices(choices).default(choices[0]);
}

/** A size that tests make small, so that little data crosses many boundaries. */
export function testFlag(name: string): Option {
  return new Option(`${name} <n>`).argParser(toNumber).hideHelp();
}

const SHARED = {
  hashtag: () => flag("--hashtag <a,b>", "keep changesets with any of these hashtags; name-* matches a prefix", toList),
  uid: () => flag("--uid <1,2>", "keep the changesets of these accounts", toList),
  user: () =>
    flag("--user <name>", "keep the changesets of every account that has had this name; may be repeated", collect),
  dump: () =>
    flag(
      "--dump <url|path>",
      "the newest dump, or a text file that contains its URL (default: planet.openstreetmap.org)",
    ),
  feed: () =>
    flag("--feed <url|folder>", "the replication feed, which is remembered (default: planet.openstreetmap.org)"),
  diffs: () => flag("--diffs <url|folder>", "the map diffs, which are remembered (default: planet.openstreetmap.org)"),
  overwrite: () =>
    flag("--overwrite", "replace existing data that is otherwise protected, such as Parquet files from another tool"),
  ifChanged: () => flag("--if-changed", "do nothing if the dataset was made from the same input and options"),
  rawCsv: () => flag("--raw-csv", "in CSV output, do not put an apostrophe before text that looks like a formula"),
  md5: () => flag("--md5 <hex|path|url>", "check the input against this MD5 checksum before the dataset is replaced"),
  // With neither of these two flags, the default depends on where the input is.
  assumeSorted: () =>
    flag(
      "--assume-sorted",
      "the input is sorted by creation time, so read only the part for --since and --until (the default for a dump on planet.openstreetmap.org)",
    ),
  noAssumeSorted: () => flag("--no-assume-sorted", "always read the whole input"),
  timeout: () => flag("--timeout <seconds>", "retry a download that stalls for this long (default: 60)", toNumber),
  retries: () =>
    flag(
      "--retries <n>",
      "how often to retry a failed request (default: 5; a download that has begun is retried for ten minutes)",
      toNumber,
    ),
  connections: () =>
    flag(
      "--connections <n>",
      "the connections for a download (default: 8 to a bucket or after a redirect, otherwise 1)",
      toNumber,
    ),
  signRequest: () => flag("--no-sign-request", "read a public bucket without credentials"),
  sse: () => flag("--sse [mode]", "use server-side encryption in a bucket").choices(SSE_MODES).preset("AES256"),
  sseKmsKeyId: () => flag("--sse-kms-key-id <key>", "encrypt with this KMS key; implies --sse aws:kms"),
  json: () => flag("--json", "print the result as one JSON object on stdout"),
  quiet: () => flag("--quiet", "do not print progress, the summary or ordinary warnings"),
  threads: () =>
    flag("--threads <n>", "the number of worker threads (default: the cores, within a container's limits)", toNumber),
  shard: () => flag("--shard <I/N>", "convert only part I of N, counted from 0; merge-shards joins the parts"),
  sliceBytes: () => testFlag("--slice-bytes"),
};

/** The name of a shared flag or of a table option, or a command's own flag. */
export type Flag = keyof typeof SHARED | OptionName | Option;

export const DOWNLOAD_FLAGS: Flag[] = ["timeout", "retries", "connections", "signRequest"];
export const NETWORK_FLAGS: Flag[] = [...DOWNLOAD_FLAGS, "sse", "sseKmsKeyId"];
export const SELECTION_FLAGS: Flag[] = ["since", "until", "area", "bbox", "country", "hashtag", "uid", "user"];
export const COMPRESSION_FLAGS: Flag[] = ["compression", "compressionLevel"];
export const RUN_FLAGS: Flag[] = ["json", "quiet", "threads"];
/** The flags that decide what a dataset of changesets contains. `convert` and `sync` have them. */
export const TABLE_FLAGS = {
  Selection: optionsIn("Selection"),
  Column: optionsIn("Column"),
  Output: [...optionsIn("Output"), "overwrite"],
  Input: [...optionsIn("Input"), "assumeSorted", "noAssumeSorted"],
} satisfies Record<OptionEntry["group"], Flag[]>;

/** Adds flags to a command. `--help` shows the groups, and the flags of each, in this order. */
export function withFlags(command: Command, groups: Record<string, readonly Flag[]>): Command {
  for (const [heading, flags] of Object.entries(groups))
    for (const each of flags) command.addOption(optionFor(each).helpGroup(`${heading} options:`));
  return command;
}

/** Flags that a command accepts for existing scripts, but leaves out of its help because they hardly matter to it. */
export function unlisted(...flags: Flag[]): Option[] {
  return flags.map((each) => optionFor(each).hideHelp());
}

const PARSERS = { number: toNumber, list: toList, keys: toKeys, box: toBox, repeated: collect };

function optionFor(each: Flag): Option {
  if (typeof each !== "string") return each;
  if (!isTableOption(each)) return SHARED[each]();
  const [syntax, help, form]: OptionEntry["flag"] = TABLE_OPTIONS[each].flag;
  return typeof form === "object" ? choice(syntax, help, form) : flag(syntax, help, form && PARSERS[form]);
}

const isTableOption = (name: string): name is OptionName => name in TABLE_OPTIONS;
