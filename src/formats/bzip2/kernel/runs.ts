// A run of rows that end in the same byte, as one number, and what each Huffman code does to it.
//
// The low byte of a run is the index of its byte in the move-to-front list. Above that is a one bit, followed by the
// run's digits. bzip2 sends the binary digits of the number of rows lowest first, and leaves out the leading one. So a
// new digit is simply shifted in, and the number of rows is read by reversing the digits.

export const ONE_ROW: u32 = 256;

// A code's entry has its length in the low byte, then what it adds to the run, and this flag on top.
const STARTS_RUN: u32 = 1 << 31;

export function entryOf(symbol: u32, length: u32): u32 {
  return symbol < 2 ? ((symbol * ONE_ROW) << 8) | length : STARTS_RUN | ((ONE_ROW + symbol - 1) << 8) | length;
}

/** Returns one or zero. */
export function runsStartedBy(entry: u32): u32 {
  return entry >> 31;
}

export function runAfter(run: u32, entry: u32): u32 {
  const shifted = run + (run & ~(ONE_ROW - 1));
  return (shifted & (runsStartedBy(entry) - 1)) + <u16>(entry >> 8);
}

export function rowsOf(run: u32): u32 {
  let rows: u32 = 1;
  for (let digits = run / ONE_ROW; digits > 1; digits >>= 1) rows = rows * 2 + (digits & 1);
  return rows;
}
