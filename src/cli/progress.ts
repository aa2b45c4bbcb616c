import { formatBytes, formatDuration, plural, printable } from "../base/text.js";
import type { Progress } from "../pipeline/api-types.js";

const TERMINAL_MILLIS = 200;
const LOG_MILLIS = 30_000;
const MAX_BAR_WIDTH = 30;

export interface Status {
  /** From 0 to 1, if the size of the work is known. */
  share?: number;
  text: string;
}

export function bar(share: number, width: number): string {
  const filled = Math.round(Math.min(1, share) * width);
  return "█".repeat(filled) + "░".repeat(width - filled);
}

export function timeLeft(share: number | undefined, seconds: number): string[] {
  return share && share < 1 ? [`${formatDuration(seconds / share - seconds)} left`] : [];
}

export function describeProgress(
  { rows, bytesRead, totalBytes, inputBytes, download }: Progress,
  seconds: number,
): Status {
  const share = totalBytes ? bytesRead / totalBytes : undefined;
  const speed = `${((download?.bytes ?? bytesRead) / 1e6 / seconds).toFixed(1)} MB/s`;
  const rate = download ? `download ${speed} (limit: ${download.isBottleneck ? "network" : "CPU"})` : speed;
  const amount = share === undefined ? [formatBytes(bytesRead)] : [];
  if (inputBytes !== undefined) amount.push(`${formatBytes(bytesRead)} of ${formatBytes(inputBytes)}`);
  return { share, text: [plural(rows, "row"), ...amount, rate, ...timeLeft(share, seconds)].join(", ") };
}

/** Hides the progress bar while `act` writes to the terminal or reads from it. */
type Interject = <Result>(act: () => Result | Promise<Result>) => Promise<Result>;
/** Prints a line above the progress bar. */
type Notify = (message: string) => void;

/** Shows the progress of `work` on standard error: a bar on a terminal, and elsewhere a line every 30 seconds. */
export async function withProgress<State, Result>(
  isQuiet: boolean | undefined,
  describe: (state: State, seconds: number) => Status,
  work: (onProgress: ((state: State) => void) | undefined, interject: Interject, notify?: Notify) => Promise<Result>,
): Promise<Result> {
  if (isQuiet) return work(undefined, async (act) => act());
  const { stderr } = process;
  const isTerminal = stderr.isTTY && process.env.TERM !== "dumb";
  const startedAt = performance.now();
  let state: State | undefined;
  let isDrawn = false;
  let isPaused = false;

  function clear(): void {
    if (isDrawn) stderr.write("\r\x1b[K");
    isDrawn = false;
  }

  const interject: Interject = async (act) => {
    isPaused = true;
    clear();
    try {
      return await act();
    } finally {
      isPaused = false;
    }
  };

  function show(): void {
    if (isPaused) return;
    const { share, text } =
      state === undefined ? { text: "starting" } : describe(state, (performance.now() - startedAt) / 1000);
    const line = share === undefined ? text : `${Math.min(100, Math.floor(share * 100))}%, ${text}`;
    if (!isTerminal) return void stderr.write(`${line}\n`);
    // The line must not wrap, because a carriage return goes back only one line.
    const room = (stderr.columns || 80) - 1;
    const width = Math.min(MAX_BAR_WIDTH, room - Math.max(56, line.length + 1));
    const shown = share === undefined || width < 5 ? line : `${bar(share, width)} ${line}`;
    stderr.write(`\r${shown.slice(0, room)}\x1b[K`);
    isDrawn = true;
  }

  function update(latest: State): void {
    state = latest;
    if (isTerminal && !isDrawn) show();
  }

  const timer = setInterval(show, isTerminal ? TERMINAL_MILLIS : LOG_MILLIS);
  try {
    return await work(update, interject, (message) => interject(() => console.error(printable(message))));
  } finally {
    clearInterval(timer);
    clear();
  }
}
