import { isatty } from "node:tty";
import { formatBytes, formatDuration, plural, printable, printableLines } from "../base/text.js";
import type { Summary } from "../pipeline/api-types.js";
import type { WatchFetch } from "../pipeline/snapshot/cache.js";
import { showFetch } from "./fetch.js";
import { describeProgress, withProgress } from "./progress.js";

export interface PrintFlags {
  json?: boolean;
  quiet?: boolean;
}

/** `JSON.stringify` escapes only the first 32 control characters. This also escapes the others. */
export function printJson(value: unknown, indent?: number): void {
  process.stdout.write(`${printableLines(JSON.stringify(value, null, indent))}\n`);
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`warning: ${printable(warning)}`);
}

/** Prints the result as JSON on stdout, or as a sentence on stderr. Warnings always go to stderr. */
export function printResult(result: { warnings: string[] }, sentence: string, { json, quiet }: PrintFlags): void {
  if (json) printJson(result);
  if (quiet) return;
  printWarnings(result.warnings);
  if (!json) console.error(printable(sentence));
}

/** Runs a command that writes a dataset, with its progress and its summary. */
export async function runWithSummary<Flags extends PrintFlags & { shard?: string }>(
  folder: string,
  { json, quiet, ...flags }: Flags,
  signal: AbortSignal,
  convert: (options: Omit<Flags, keyof PrintFlags>) => Promise<Summary>,
): Promise<void> {
  // Ask for confirmation only on a terminal, because a script cannot answer.
  const isAttended = !json && !quiet && isatty(0) && isatty(2);
  const summary = await withProgress(quiet, describeProgress, (onProgress, interject) => {
    const confirm = isAttended ? (question: string) => interject(() => ask(question, signal)) : undefined;
    const watchFetch: WatchFetch = (plan, fetch) => interject(() => showFetch(quiet)(plan, fetch));
    return convert({ ...flags, signal, onProgress, confirm, watchFetch });
  });
  const staged = `Staged shard ${flags.shard} in ${folder}: ${plural(summary.rows, "row")} in ${formatDuration(summary.seconds)}.`;
  const whole = summary.unchanged
    ? `${folder} is up to date: ${describeSize(summary)}.`
    : describeWritten(summary, folder);
  printResult(summary, (flags.shard ? staged : whole) + describeShareRead(summary), { json, quiet });
}

/** A sentence to add to a summary, if a part of the input was left unread. */
export function describeShareRead({ bytesRead = 0, inputBytes = 0 }: Partial<Summary>): string {
  return bytesRead < inputBytes ? ` Read ${formatBytes(bytesRead)} of the input's ${formatBytes(inputBytes)}.` : "";
}

/** Any answer other than yes counts as no, and so does the end of the input. */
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

type Size = Pick<Summary, "rows" | "files" | "bytes">;

export function describeSize({ rows, files, bytes }: Size): string {
  return `${plural(rows, "row")} in ${plural(files, "file")} (${formatBytes(bytes)})`;
}

export function describeWritten(summary: Size & { seconds: number }, folder: string): string {
  return `Wrote ${describeSize(summary)} to ${folder} in ${formatDuration(summary.seconds)}.`;
}
