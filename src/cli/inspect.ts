import { Command } from "commander";
import { formatBytes, formatCount, formatDuration, plural, printable } from "../base/text.js";
import type { Inspection } from "../commands/inspect.js";
import { describeGap } from "../dataset/gaps.js";
import type { SourceOptions } from "../storage/source.js";
import { type AreaSummary, describeArea } from "../tables/changesets/area/stored.js";
import { DOWNLOAD_FLAGS, unlisted, withFlags } from "./flags.js";
import { bar } from "./progress.js";
import { describeSize, type PrintFlags, printJson, printWarnings } from "./summary.js";

const BAR_WIDTH = 30;
const EXAMPLES = `
Examples:
  osm-changesets inspect out/
  osm-changesets inspect out/ --json | jq .rows`;

export function inspectCommand(signal: AbortSignal): Command {
  const command = new Command("inspect")
    .description("show the source, age, columns and size of a dataset")
    .argument("<folder>", "a dataset, in a folder or at an s3:// or http(s) URL")
    .addHelpText("after", EXAMPLES);
  const network = [...DOWNLOAD_FLAGS, ...unlisted("sse", "sseKmsKeyId")];
  return withFlags(command, { Output: ["json"], Network: network }).action(
    async (folder: string, { json, ...access }: PrintFlags & SourceOptions) => {
      const { inspect } = await import("../commands/inspect.js");
      const facts = await inspect(folder, { ...access, signal });
      if (json) printJson(facts);
      else
        process.stdout.write(`${[overview(facts), columns(facts), partitions(facts)].filter(Boolean).join("\n\n")}\n`);
      printWarnings(facts.warnings);
    },
  );
}

function overview(facts: Inspection): string {
  const { table, skipped, source, timestamp, writtenAt, replication, options } = facts;
  const more = source.inputs > 1 ? ` and ${formatCount(source.inputs - 1)} more` : "";
  const seconds = (Date.now() - Date.parse(timestamp ?? "")) / 1000;
  const age = seconds > 0 ? ` (${formatDuration(seconds)} ago)` : "";
  const feed = replication
    ? [
        ["Feed", `file ${replication.sequence} of ${replication.feed}`],
        ["Gaps", replication.gaps.map(describeGap).join(", ") || "none"],
      ]
    : [];
  const chosen = Object.entries(options).filter(
    ([, value]) => value !== false && value !== null && (typeof value !== "object" || Array.isArray(value)),
  );
  return aligned([
    ["Table", `${table}: ${describeSize(facts)}`],
    ...(skipped > 0 ? [["Skipped", `${plural(skipped, "invalid record")}, in _rejected.jsonl`]] : []),
    ["Source", `${source.name}${more}${source.size === null ? "" : ` (${formatBytes(source.size)})`}`],
    ["Data time", `${timestamp ?? "not known"}${age}`],
    ["Written", writtenAt],
    ...feed,
    ...(options.area ? [["Area", describeArea(options.area as unknown as AreaSummary)]] : []),
    ["Options", chosen.map(([name, value]) => (value === true ? name : `${name}=${value}`)).join(" ")],
  ]);
}

function columns(facts: Inspection): string {
  return aligned([
    ["Column", "Type"],
    ...facts.columns.map(({ name, type, partition }) => [name, partition ? `${type} (in the path)` : type]),
  ]);
}

function partitions(facts: Inspection): string {
  if (facts.partitions.length === 0) return "";
  const most = Math.max(...facts.partitions.map(({ rows }) => rows));
  const lines = facts.partitions.map(({ partition, rows, bytes }) => [
    partition || "(all)",
    formatCount(rows),
    formatBytes(bytes),
    bar(rows / most, BAR_WIDTH),
  ]);
  return aligned([["Partition", "Rows", "Size", ""], ...lines], [1, 2]);
}

function aligned(lines: string[][], numericColumns: number[] = []): string {
  const cells = lines.map((line) => line.map(printable));
  const widths = cells[0].map((_, index) => Math.max(...cells.map((line) => line[index].length)));
  const pad = (cell: string, index: number): string =>
    numericColumns.includes(index) ? cell.padStart(widths[index]) : cell.padEnd(widths[index]);
  return cells.map((line) => line.map(pad).join("  ").trimEnd()).join("\n");
}
