// The long runs of a block, in the order of their rows, and an index to find them by a row.
import { INDEXED_ROWS, LONG_RUN_INDEX, LONG_RUNS } from "./memory";

// A run's fields: its first row, the row after its last, and its first row's link.
export const START: u32 = 0;
export const END: u32 = 4;
export const LINK: u32 = 8;
export const RUN_BYTES: u32 = 12;

/** After indexing, this points to a sentinel run that starts beyond all rows. */
export let longRunsEnd: u32 = 0;

export function clearLongRuns(): void {
  longRunsEnd = LONG_RUNS;
}

export function addLongRun(start: u32, end: u32, link: u32): void {
  store<u32>(longRunsEnd, start, START);
  store<u32>(longRunsEnd, end, END);
  store<u32>(longRunsEnd, link, LINK);
  longRunsEnd += RUN_BYTES;
}

export function indexLongRuns(rows: u32): void {
  store<u32>(longRunsEnd, u32.MAX_VALUE, START);
  store<u32>(longRunsEnd, u32.MAX_VALUE, END);
  let run = LONG_RUNS;
  for (let entry: u32 = 0; entry * INDEXED_ROWS < rows; entry++) {
    run = skipRunsBefore(entry * INDEXED_ROWS, run);
    store<u32>(LONG_RUN_INDEX + entry * 4, run);
  }
}

/** The long run that contains `row`, or else the next one. */
export function longRunFrom(row: u32): u32 {
  return skipRunsBefore(row, load<u32>(LONG_RUN_INDEX + (row / INDEXED_ROWS) * 4));
}

function skipRunsBefore(row: u32, run: u32): u32 {
  while (load<u32>(run, END) <= row) run += RUN_BYTES;
  return run;
}
