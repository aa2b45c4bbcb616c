// Writes a new edits dataset from osmChange files.
import { realpath } from "node:fs/promises";
import type { z } from "zod";
import { resolveAges } from "../../base/duration.js";
import { failure } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import { listSome } from "../../base/text.js";
import { formatIsoTime } from "../../base/time.js";
import type { Summary } from "../../pipeline/api-types.js";
import { runOptionsSchema } from "../../pipeline/options.js";
import { type Input, type Output, runConversion, type StagedTable } from "../../pipeline/run.js";
import type { Source } from "../../storage/source.js";
import { attributionOf, creditOf } from "../../tables/changesets/writing/attribution.js";
import { DiffReader } from "../../tables/edits/read.js";
import { addRows, DEFAULT_KEYS, type Rows, timesOf } from "../../tables/edits/table.js";
import { editsShape, periodOf } from "./options.js";
import { describeTable, MAX_PENDING_ROWS, StoredEdits } from "./stored-edits.js";

const optionsSchema = runOptionsSchema.extend(editsShape);
export type CountOptions = z.input<typeof optionsSchema>;

type FileTimes = { label: string; first: number; last: number };

export async function countEdits(inputs: readonly string[], folder: string, given: CountOptions): Promise<Summary> {
  const { keys = DEFAULT_KEYS, since, until, ...run } = parseOptions(optionsSchema, resolveAges(given));
  const period = periodOf({ since, until });

  async function stage({ sources, read }: Input, { transaction, meter }: Output): Promise<StagedTable> {
    const reader = new DiffReader(keys);
    const table = new StoredEdits(transaction, keys);
    const pending: Rows = new Map();
    const [identities, credits] = [new Set<string>(), new Set<string>()];
    const files: FileTimes[] = [];
    for (const source of sources) {
      await expectNew(source, identities);
      const { rows, rootAttributes } = await reader.stream(read(source), source.label, period, run.signal);
      const credit = creditOf(rootAttributes);
      if (credit) credits.add(credit);
      if (rows.size > 0) files.push({ label: source.label, ...timesOf(rows) });
      meter.addRows(rows.size);
      addRows(pending, rows);
      if (pending.size >= MAX_PENDING_ROWS) await table.add(pending);
    }
    await table.add(pending);
    const newest = files.reduce((time, { last }) => Math.max(time, last), -Infinity);
    return {
      ...describeTable(keys),
      files: (await table.write()).written,
      timestamp: files.length > 0 ? formatIsoTime(newest) : undefined,
      attribution: attributionOf(credits),
      warnings: overlapWarnings(files),
    };
  }
  const conversion = { command: "edits", table: "edits" as const, options: { keys, since, until }, stage };
  return runConversion(inputs, folder, run, conversion);
}

async function expectNew(source: Source, identities: Set<string>): Promise<void> {
  await source.open();
  const identity = await realpath(source.label).catch(() => `${source.name} ${source.size} ${source.version}`);
  if (identities.has(identity))
    throw failure("usage", `${source.label} is given twice, so its edits would be counted twice`);
  identities.add(identity);
}

/** One file may end in the second in which the next one starts. */
function overlapWarnings(files: FileTimes[]): string[] {
  const pairs: string[] = [];
  let latest: FileTimes | undefined;
  for (const file of files.toSorted((a, b) => a.first - b.first || a.last - b.last)) {
    if (latest && (file.first < latest.last || (file.first === latest.first && file.last === latest.last)))
      pairs.push(`${latest.label} and ${file.label}`);
    if (!latest || file.last > latest.last) latest = file;
  }
  if (pairs.length === 0) return [];
  return [`the times of these files overlap, and an edit that is in both is counted twice: ${listSome(pairs, 3)}`];
}
