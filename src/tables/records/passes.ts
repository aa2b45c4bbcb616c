// The two passes over the inputs: one that infers a schema, and one that writes rows.

import { failure } from "../../base/errors.js";
import { WorkerPool } from "../../base/pool.js";
import { formatCount, listSome, plural } from "../../base/text.js";
import { type Field, field } from "../../columns/types.js";
import { partitionOf } from "../../dataset/layout.js";
import { TableWriter } from "../../dataset/writing/table-writer.js";
import { csvHeader } from "../../formats/output/csv.js";
import type { RunOptions } from "../../pipeline/options.js";
import type { Output, StagedTable } from "../../pipeline/run.js";
import { readInSlices } from "../../pipeline/slices/parallel.js";
import type { InputResult } from "../../pipeline/slices/protocol.js";
import type { RunJob } from "../../pipeline/slices/sliced-document.js";
import { schemaOf } from "./infer.js";
import { type Inputs, type Opener, openerFor } from "./inputs.js";
import { type Losses, lossWarnings } from "./losses.js";
import { isTooSparse, MAX_FIELDS, namesAreData } from "./names-as-data.js";
import { withOneEncoding } from "./one-encoding.js";
import type { Family, Options, WritingOptions } from "./options.js";
import { expectDistinctFolders } from "./partition-names.js";
import { pitfallsOf } from "./pitfalls.js";
import { addDropped } from "./record-errors.js";
import { emptyShape, fieldShape, mergeShape, SEEN, sizeOf } from "./shape.js";
import type { Counts } from "./sinks/row-writer.js";
import type { RecordTable } from "./table.js";
import type { tasks } from "./worker.js";

export interface Inference {
  fields: Field[];
  /** Warnings about what the inferred types lose. */
  warnings: string[];
  /** Warnings about the inputs, which the second pass gives too. */
  notes: string[];
  isTooSparse?: boolean;
}

export class Passes {
  private readonly pool: WorkerPool<typeof tasks>;

  constructor(private readonly run: Pick<RunOptions, "threads" | "signal" | "sliceBytes">) {
    this.pool = new WorkerPool(new URL("worker.js", import.meta.url), run.threads, run.signal);
    this.pool.warm(2);
  }

  /** @param failsOnMalformed otherwise such a record is skipped, as Spark does while it infers */
  async infer(inputs: Inputs, options: Options, failsOnMalformed: boolean): Promise<Inference> {
    const opener = openerFor(inputs, options);
    const shape = emptyShape();
    let [malformed, bytes] = [0, 0];
    let firstError: string | undefined;
    for await (const { output, documents } of this.read(inputs, opener, (job) =>
      this.pool.run("infer", { job, options, failsOnMalformed }),
    )) {
      if (output) mergeShape(shape, output.shape);
      if (sizeOf(shape).fields > MAX_FIELDS) {
        const { fields } = schemaOf(shape, opener.family, options);
        throw namesAreData(fields, `are over the limit of ${formatCount(MAX_FIELDS)} fields`);
      }
      firstError ??= output?.firstError;
      malformed += output?.malformed ?? 0;
      bytes += output?.bytes ?? 0;
      opener.add(documents);
    }
    const notes = opener.check();
    if (malformed > 0 && options.onError === "keep") fieldShape(shape, options.corruptColumn).seen |= SEEN.text;
    else if (malformed > 0) notes.push(`skipped ${plural(malformed, "invalid record")}; the first: ${firstError}`);
    const schema = schemaOf(shape, opener.family, options);
    const [cells, inputBytes] = [sizeOf(shape).cells / options.samplingRatio, bytes / options.samplingRatio];
    if (schema.fields.length > 0)
      return { ...schema, notes, isTooSparse: isTooSparse(schema.fields, cells, inputBytes) };
    if (malformed > 0) {
      const warning = `no record can be read, so the only column is ${options.corruptColumn}`;
      return { fields: [field(options.corruptColumn, "string")], warnings: [warning], notes };
    }
    if (options.rowTag === undefined) throw failure("input", "no row has a field, so there are no columns");
    const problem = `no well-formed <${options.rowTag}> has text, an attribute or a child element, so there are no columns`;
    throw failure("input", problem, "Give the element above it as --row-tag.");
  }

  async write(
    inputs: Inputs,
    { transaction, rejections, meter }: Output,
    table: RecordTable,
    options: Options & WritingOptions,
    isInferred: boolean,
  ): Promise<StagedTable> {
    const { format, rawCsv } = options;
    const names = table.stored.map(({ name }) => name);
    const header = format === "csv" ? Buffer.from(csvHeader(names, rawCsv)) : undefined;
    const writer = new TableWriter(transaction, { format, header });
    const opener = openerFor(inputs, options, isInferred ? undefined : table.read);
    const dropped = new Map<string, number>();
    const losses: Losses = new Map();
    const counts: Counts = { rounded: 0, corrupt: 0, withControls: 0, emptyRows: 0, repeatedHeaders: 0 };
    const run = withOneEncoding((job, uniqueStrings) =>
      this.pool.run("write", { job, table, options: { ...options, uniqueStrings } }),
    );
    for await (const result of this.read(inputs, opener, run)) {
      opener.add(result.documents);
      await rejections.append(result.rejections);
      if (!result.output) continue;
      for (const group of result.output.groups) {
        await writer.append(group);
        meter.addRows(group.rows);
      }
      for (const [name, count] of result.output.dropped) addDropped(dropped, name, count);
      for (const [path, lost] of result.output.losses) losses.set(path, lost | (losses.get(path) ?? 0));
      for (const [name, count] of Object.entries(result.output.counts)) counts[name as keyof Counts] += count;
    }

    const warnings = [...opener.check(), ...warningsOf(dropped, counts, options.corruptColumn, opener.family)];
    // Inference from all the records has given these warnings already.
    if (!isInferred || options.samplingRatio < 1) warnings.push(...lossWarnings(losses));
    const files = await writer.finish();
    const partitions = [...new Set(files.map(({ entry }) => partitionOf(entry.path)))];
    await expectDistinctFolders(transaction, partitions);
    warnings.push(...pitfallsOf(table, partitions));
    return {
      files,
      columns: table.stored,
      partitionColumns: table.partition ? [table.partition] : [],
      warnings,
      counts: { corrupt: counts.corrupt, dropped: Object.fromEntries(dropped) },
    };
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private read<Result>({ sources }: Inputs, opener: Opener, run: RunJob<Result>): AsyncGenerator<InputResult<Result>> {
    return readInSlices(sources, { ...this.run, open: (source, headBytes) => opener.open(source, headBytes), run });
  }
}

function warningsOf(dropped: Map<string, number>, counts: Counts, corruptColumn: string, family: Family): string[] {
  const { rounded, corrupt, withControls, emptyRows, repeatedHeaders } = counts;
  const lacking = [...dropped].map(([name, count]) => `${name} (${formatCount(count)})`);
  return [
    lacking.length > 0 && `left out values that the schema has no field for: ${listSome(lacking, lacking.length)}`,
    rounded > 0 && `rounded ${plural(rounded, "decimal")} to the schema's scale`,
    corrupt > 0 && `kept ${plural(corrupt, "invalid record")}, with the ${family} in ${corruptColumn}`,
    withControls > 0 && `kept control characters, which XML forbids, in ${plural(withControls, "record")}`,
    emptyRows > 0 && `skipped ${plural(emptyRows, "row")} in which every field is empty`,
    repeatedHeaders > 0 && `skipped ${plural(repeatedHeaders, "repeat")} of the header`,
  ].filter((warning) => warning !== false);
}
