import { isatty } from "node:tty";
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
  // A script is never asked, since it must keep working.
  const isAttended = !json && !quiet && isatty(0) && isatty(2);
  const summary = await withProgress(quiet, describeProgress, (onProgress, interject) => {
    const confirm = isAttended ? (question: string) => interject(() => ask(question, signal)) : undefined;
    return convert({ ...flags, signal, onProgress, confirm });
  });
  const staged = `Staged shard ${flags.shard} in ${folder}: ${plural(summary.rows, "row")} in ${formatDuration(summary.seconds)}.`;
  const sentence = flags.shard ? staged : describeSummary(summary, folder);
  report(summary, sentence + describeShareRead(summary), { json, quiet });
}

/** A sentence to add to a summary, if a part of the input was left unread. */
export function describeShareRead({
  bytesRead = 0,
  inputBytes = 0,
}: Pick<Summary, "bytesRead" | "inputBytes">): string {
  return bytesRead < inputBytes ? ` Read ${formatBytes(bytesRead)} of the input's ${formatBytes(inputBytes)}.` : "";
}

/** Anything but a yes is a no, the end of the input too. */
async function ask(question: string, signal: AbortSignal): Promise<boolean> {
  const { createInterface } = await import("node:readline");
  process.stderr.write(`${printable(question)} [y/N] `);
  const lines = createInterface({ input: process.stdin, terminal: false, signal });
  try {
    for await (const line of lines) return /^y(es)?$/i.test(line.trim());
    return false;
  } finally {
    lines.close();
  }
}

function describeSummary({ rows, files, bytes, seconds, unchanged }: Summary, folder: string): string {
  const content = `${plural(rows, "row")} in ${plural(files, "file")} (${formatBytes(bytes)})`;
  return unchanged
    ? `${folder} is up to date: ${content}.`
    : `Wrote ${content} to ${folder} in ${formatDuration(seconds)}.`;
}
