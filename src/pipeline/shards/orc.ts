// One shard of an ORC file: the stripes that start in its range. The footer lists them, so nothing is guessed.
import { randomUUID } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LocalFile } from "../../storage/local-file.js";
import type { RunOptions } from "../options.js";
import { accessByRanges } from "../orc/access.js";
import { type OpenedFiles, type OrcTable, openOrcFile, unknownColumnWarnings } from "../orc/files.js";
import { DOCUMENT_START, type Position } from "../slices/protocol.js";
import type { ShardInput, ShardReader } from "./run.js";

export interface OrcShardTable<Item> extends OrcTable {
  read(opened: OpenedFiles): AsyncIterable<Item>;
  count(item: Item): { rows: number; skipped: number };
}

export async function openOrcShard<Item>(
  { source, range, from, meter }: ShardInput,
  run: RunOptions,
  table: OrcShardTable<Item>,
): Promise<ShardReader> {
  // A shard has no stage, so its scratch files go to a temporary folder.
  let folder = "";
  const createFile = (): LocalFile => new LocalFile(join(folder, randomUUID()));
  const probe = await accessByRanges(source, createFile);
  const file = await openOrcFile(probe, table).finally(() => probe.close());
  const stripes = file.stripes.filter(({ offset }) => offset >= range.start && offset < range.end);
  const warnings = new Set(unknownColumnWarnings([file], table));
  let skipped = 0;

  async function* items(): AsyncGenerator<Item> {
    const access = await accessByRanges(source, createFile);
    try {
      folder = await mkdtemp(join(tmpdir(), "osm-changesets-"));
      const advance = (bytes: number): void => {
        meter.bytesRead = Math.min(range.end - range.start, meter.bytesRead + bytes);
      };
      const files = [{ ...file, access, stripes }];
      for await (const item of table.read({ files, createFile, run, advance, warnings })) {
        const counts = table.count(item);
        meter.addRows(counts.rows);
        skipped += counts.skipped;
        yield item;
      }
    } finally {
      await access.close();
      if (folder) await rm(folder, { recursive: true, force: true });
    }
  }
  function firstStripeFrom(byte: number): Position | null {
    const stripe = file.stripes.find(({ offset }) => offset >= byte);
    return stripe ? { ...DOCUMENT_START, bit: stripe.offset * 8 } : null;
  }
  const [start, end] = [from ?? firstStripeFrom(range.start), firstStripeFrom(range.end)];
  return { neverGuesses: true, items: items(), outcome: () => ({ start, end, skipped, warnings: [...warnings] }) };
}
