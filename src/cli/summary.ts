import { formatBytes, formatDuration, plural, printable, printableLines } from "../base/text.js";
import type { Summary } from "../pipeline/api-types.js";
import { describeProgress, withProgress } from "./progress.js";

export interface ReportFlags {
  json?: boolean;
  quiet?: boolean;
}

/** JSON escapes the first 32 control characters itself. This does the same for the rest. */
export function printJson(value: unknown, indent?: number): void {
  process.stdout.write(`${printableLines(JSON.stringify(value, null, indent))}\n`);
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`warning: ${printable(warning)}`);
}

/** The summary is data only with `--json`. For people it goes to stderr, with the warnings. */
export function report<Result extends { warnings: string[] }>(
  result: Result,
  sentence: string,
  { json, quiet }: ReportFlags,
): void {
  if (json) printJson(result);
  if (quiet) return;
  printWarnings(result.warnings);
  if (!json) console.error(printable(sentence));
}

/** Runs a command that writes a dataset, with its progress and its summary. */
export async function reportConversion(
  folder: string,
  { json, quiet, ...flags }: ReportFlags & { shard?: string },
  signal: AbortSignal,
  convert: (options: object) => Promise<Summary>,
): Promise<void> {
  const summary = await withProgress(quiet, describeProgress, (onProgress) =>
    convert({ ...flags, signal, onProgress }),
  );
  const staged = `Staged shard ${flags.shard} in ${folder}: ${plural(summary.rows, "row")} in ${formatDuration(summary.seconds)}.`;
  report(summary, flags.shard ? staged : describeSummary(summary, folder), { json, quiet });
}

function describeSummary({ rows, files, bytes, seconds, unchanged }: Summary, folder: string): string {
  const content = `${plural(rows, "row")} in ${plural(files, "file")} (${formatBytes(bytes)})`;
  return unchanged
    ? `${folder} is up to date: ${content}.`
    : `Wrote ${content} to ${folder} in ${formatDuration(seconds)}.`;
}
