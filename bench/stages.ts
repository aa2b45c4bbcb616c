// Where convert's time goes: it runs the stages on this thread, and times each.
import { createReadStream } from "node:fs";
import type { Batch } from "#dist/columns/types.js";
import type { BlockDecoder } from "#dist/formats/bzip2/blocks.js";
import { sharedKernelDecoder } from "#dist/formats/bzip2/kernel-decoder.js";
import { encodeRowGroup } from "#dist/formats/parquet/encode.js";
import { readSerially } from "#dist/pipeline/slices/serial.js";
import { storedOptions } from "#dist/tables/changesets/options.js";
import { ChangesetCollector } from "#dist/tables/changesets/reading/collector.js";
import { ChangesetScanner } from "#dist/tables/changesets/reading/scanner.js";
import { tableEncoding, toPooledTable } from "#dist/tables/changesets/table.js";

export async function timeStages(dump: string): Promise<[stage: string, seconds: number][]> {
  const seconds = { bzip2: 0, scan: 0, derive: 0, encode: 0, compress: 0 };
  function timed<Result>(stage: keyof typeof seconds, work: () => Result): Result {
    const start = performance.now();
    const result = work();
    seconds[stage] += (performance.now() - start) / 1000;
    return result;
  }
  const options = storedOptions({});
  function shape(records: Batch): void {
    const table = timed("derive", () => toPooledTable(records, options));
    timed("encode", () => encodeRowGroup(table, { ...tableEncoding(options), compression: "none" }));
    timed("compress", () => encodeRowGroup(table, tableEncoding(options)));
  }
  const scanner = new ChangesetScanner();
  const scan = scanner.scan.bind(scanner);
  scanner.scan = (...args) => timed("scan", () => scan(...args));
  const decoder: BlockDecoder = {
    decode: (window, bit) => timed("bzip2", () => sharedKernelDecoder().decode(window, bit)),
  };
  const consumer = new ChangesetCollector({ scanner, shape, skipsInvalid: false, isEnough: () => false });
  for await (const _ of readSerially({ label: dump, name: dump }, createReadStream(dump), {
    consumer,
    decoder: () => decoder,
  }));
  consumer.take();
  return [
    ["bzip2", seconds.bzip2],
    ["XML to columns", seconds.scan],
    ["Tag columns", seconds.derive],
    ["Parquet encoding", seconds.encode],
    ["zstd", seconds.compress - seconds.encode],
  ];
}
