// The two passes over the inputs: one that infers a schema, and one that writes rows.

import { failure } from "../../base/errors.js";
import { WorkerPool } from "../../base/pool.js";
import { formatCount, listSome, plural } from "../../base/text.js";
import type { Field } from "../../columns/types.js";
import { TableWriter } from "../../dataset/table-writer.js";
import { csvHeader } from "../../formats/csv/write.js";
import type { RunOptions } from "../../pipeline/options.js";
import type { Input, Output, StagedTable } from "../../pipeline/run.js";
import { readInParallel } from "../../pipeline/slices/parallel.js";
import type { InputResult } from "../../pipeline/slices/protocol.js";
import type { RunJob } from "../../pipeline/slices/sliced-document.js";
import { fieldsOf, mergeStructs, type StructShape } from "./infer.js";
import type { ReadingOptions, WritingOptions } from "./options.js";
import { pitfallsOf } from "./pitfalls.js";
import { addDropped } from "./row-reader.js";
import { placeOfFirstRow, RowTagCensus } from "./row-tag.js";
import type { RecordTable } from "./table.js";
import type { tasks } from "./worker.js";

type Inputs = Pick<Input, "sources" | "read">;

export class Passes {
  private readonly pool: WorkerPool<typeof tasks>;

  constructor(private readonly run: Pick<RunOptions, "threads" | "signal" | "sliceBytes">) {
    this.pool = new WorkerPool(new URL("worker.js", import.meta.url), run.threads, run.signal);
    this.pool.warm(2);
  }

  /** @param failsOnMalformed otherwise such a record is passed over, as Spark does while it infers */
  async infer(
    inputs: Inputs,
    options: ReadingOptions,
    failsOnMalformed: boolean,
  ): Promise<{ fields: Field[]; warnings: string[] }> {
    const census = new RowTagCensus(options.rowTag);
    const shape: StructShape = new Map();
    let malformed = 0;
    for await (const { output, documents } of this.read(inputs, options.rowTag, (job) =>
      this.pool.run("infer", { job, options, failsOnMalformed }),
    )) {
      if (output) mergeStructs(shape, output.shape, options.valueTag);
      malformed += output?.malformed ?? 0;
      census.add(documents);
    }
    const warnings = census.check();
    if (malformed > 0 && options.onError === "keep") shape.set(options.corruptColumn, "string");
    else if (malformed > 0) warnings.push(`passed over ${plural(malformed, "malformed record")}`);
    const fields = fieldsOf(shape);
    if (fields.length > 0) return { fields, warnings };
    const problem = `no well-formed <${options.rowTag}> has an attribute or a child element, so there are no columns`;
    throw failure("input", problem, "Give the element above it as --row-tag.");
  }

  async write(
    inputs: Inputs,
    { transaction, rejections, meter }: Output,
    table: RecordTable,
    options: ReadingOptions & WritingOptions,
  ): Promise<StagedTable> {
    const { format, rawCsv } = options;
    const header =
      format === "csv"
        ? Buffer.from(
            csvHeader(
              table.stored.map(({ name }) => name),
              rawCsv,
            ),
          )
        : undefined;
    const writer = new TableWriter(transaction, { format, header });
    const census = new RowTagCensus(options.rowTag);
    const dropped = new Map<string, number>();
    const counts = { rounded: 0, corrupt: 0 };
    for await (const result of this.read(inputs, options.rowTag, (job) =>
      this.pool.run("write", { job, table, options }),
    )) {
      census.add(result.documents);
      await rejections.append(result.rejections);
      if (!result.output) continue;
      for (const group of result.output.groups) {
        await writer.append(group);
        meter.addRows(group.rows);
      }
      for (const [name, count] of result.output.dropped) addDropped(dropped, name, count);
      counts.rounded += result.output.rounded;
      counts.corrupt += result.output.corrupt;
    }

    const warnings = census.check();
    const lacking = [...dropped].map(([name, count]) => `${name} (${formatCount(count)})`);
    if (lacking.length > 0)
      warnings.push(`left out what the schema has no place for: ${listSome(lacking, lacking.length)}`);
    if (counts.rounded > 0) warnings.push(`rounded ${plural(counts.rounded, "decimal")} to the schema's scale`);
    if (counts.corrupt > 0)
      warnings.push(`kept ${plural(counts.corrupt, "invalid record")}, with the XML in ${options.corruptColumn}`);
    const files = await writer.finish();
    warnings.push(...pitfallsOf(table, files));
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

  private read<Result>(
    { sources, read }: Inputs,
    rowTag: string,
    run: RunJob<Result>,
  ): AsyncGenerator<InputResult<Result>> {
    return readInParallel(sources, { ...this.run, read, run, guessPlace: (head) => placeOfFirstRow(head, rowTag) });
  }
}
