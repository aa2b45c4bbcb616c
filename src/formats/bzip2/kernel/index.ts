// Decodes one bzip2 block. AssemblyScript, compiled to WebAssembly with SIMD.
//
// For any input it stays within the regions of memory.ts, ends in time linear in the block, and returns either an error
// code or text that has the block's CRC. Nothing left by an earlier block changes the result.
import { bitPosition, isPastEnd, openBits, readBits } from "./bits";
import { buildCrcTable, crcOf } from "./crc";
import { BAD_CRC, BAD_ORIGIN, BAD_TABLES, NEEDS_INPUT, RANDOMISED } from "./errors";
import { readRuns } from "./huffman";
import { buildLinkTables, writeLinks } from "./links";
import { MEMORY_END, OUTPUT } from "./memory";
import { expandRepeats } from "./repeats";
import { readTables } from "./tables";
import { buildByteTokens, digTunnels } from "./tunnels";
import { walk } from "./walk";

export { INPUT, INPUT_CAPACITY, OUTPUT } from "./memory";
export { bitPosition };

/** The last block's size before its runs were expanded, which its stream's level limits. */
export let packedSize: i32 = 0;

memory.grow(<i32>(MEMORY_END >> 16) + 1);
buildLinkTables();
buildByteTokens();
buildCrcTable();

/**
 * Decodes the block whose CRC starts at `firstBit` of the `length` bytes in INPUT. Returns the length of its text in
 * OUTPUT, or an error code.
 */
export function decodeBlock(firstBit: u32, length: u32): i32 {
  openBits(firstBit, length);
  const expectedCrc = readBits(32);
  const isRandomised = readBits(1);
  const origin = readBits(24);
  const runCount = isRandomised ? RANDOMISED : readTables() ? readRuns() : BAD_TABLES;
  // Anything that was decoded from bits beyond the end is meaningless.
  if (isPastEnd()) return NEEDS_INPUT;
  if (runCount < 0) return runCount;

  packedSize = writeLinks(runCount, origin);
  if (packedSize < 0) return packedSize;
  if (origin >= <u32>packedSize) return BAD_ORIGIN;
  digTunnels(packedSize);
  walk(packedSize, origin);
  const textLength = expandRepeats(packedSize);
  return crcOf(OUTPUT, textLength) === expectedCrc ? textLength : BAD_CRC;
}
