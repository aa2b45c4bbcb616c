// The two passes over the inputs: one that infers a schema, and one that writes rows.

import { failure } from "../../base/errors.js";
import { WorkerPool } from "../../base/pool.js";
import { formatCount, listSome, plural } from "../../base/text.js";
import { type Field, field } from "../../columns/types.js";
import { TableWriter } from "../../dataset/table-writer.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { csvHeader } from "../../formats/csv/write.js";
import { dtdOf } from "../../formats/xml/entities.js";
import { openXml } from "../../formats/xml/input.js";
import type { RunOptions } from "../../pipeline/options.js";
import type { Input, Output, StagedTable } from "../../pipeline/run.js";
import { type OpenInput, originOf, readInSlices } from "../../pipeline/slices/parallel.js";
import type { InputResult } from "../../pipeline/slices/protocol.js";
import type { RunJob } from "../../pipeline/slices/sliced-document.js";
import type { Source } from "../../storage/source.js";
import { addDropped } from "./faults.js";
import { schemaOf } from "./infer.js";
import type { WritingOptions, XmlOptions } from "./options.js";
import { pitfallsOf } from "./pitfalls.js";
import type { Counts } from "./row-buffer.js";
import { emptyShape, fieldShape, mergeShape, SEEN } from "./shape.js";
import type { RecordTable } from "./table.js";
import type { tasks } from "./worker.js";
import { placeOfFirstRow, RowTagCensus } from "./xml/row-tag.js";

type Inputs = Pick<Input, "sources" | "read">;

export interface Inference {
  fields: Field[];
  /** Of what the types lose. */
  warnings: string[];
  /** Of the inputs. The pass that writes would say the same again. */
  notes: string[];
}

export class Passes {
  private readonly pool: WorkerPool<typeof tasks>;

  constructor(private readonly run: Pick<RunOptions, "threads" | "signal" | "sliceBytes">) {
    this.pool = new WorkerPool(new URL("worker.js", import.meta.url), run.threads, run.signal);
    this.pool.warm(2);
  }

  /** @param failsOnMalformed otherwise such a record is passed over, as Spark does while it infers */
  async infer(inputs: Inputs, options: XmlOptions, failsOnMalformed: boolean): Promise<Inference> {
    const census = new RowTagCensus(options.rowTag);
    const shape = emptyShape();
    let malformed = 0;
    let firstFault: string | undefined;
    for await (const { output, documents } of this.read(inputs, options, (job) =>
      this.pool.run("infer", { job, options, failsOnMalformed }),
    )) {
      if (output) mergeShape(shape, output.shape);
      firstFault ??= output?.firstFault;
      malformed += output?.malformed ?? 0;
      census.add(documents);
    }
    const notes = census.check();
    if (malformed > 0 && options.onError === "keep") fieldShape(shape, options.corruptColumn).seen |= SEEN.text;
    else if (malformed > 0)
      notes.push(`passed over ${plural(malformed, "malformed record")}; the first: ${firstFault}`);
    const schema = schemaOf(shape, "XML", options.valueTag);
    if (schema.fields.length > 0) return { ...schema, notes };
    if (malformed > 0) {
      const warning = `no record can be read, so the only column is ${options.corruptColumn}`;
      return { fields: [field(options.corruptColumn, "string")], warnings: [warning], notes };
    }
    const problem = `no well-formed <${options.rowTag}> has an attribute or a child element, so there are no columns`;
    throw failure("input", problem, "Give the element above it as --row-tag.");
  }

  async write(
    inputs: Inputs,
    { transaction, rejections, meter }: Output,
    table: RecordTable,
    options: XmlOptions & WritingOptions,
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
    const counts: Counts = { rounded: 0, corrupt: 0, withControls: 0 };
    for await (const result of this.read(inputs, options, (job) => this.pool.run("write", { job, table, options }))) {
      census.add(result.documents);
      await rejections.append(result.rejections);
      if (!result.output) continue;
      for (const group of result.output.groups) {
        await writer.append(group);
        meter.addRows(group.rows);
      }
      for (const [name, count] of result.output.dropped) addDropped(dropped, name, count);
      for (const [name, count] of Object.entries(result.output.counts)) counts[name as keyof Counts] += count;
    }

    const warnings = census.check();
    const lacking = [...dropped].map(([name, count]) => `${name} (${formatCount(count)})`);
    if (lacking.length > 0)
      warnings.push(`left out what the schema has no place for: ${listSome(lacking, lacking.length)}`);
    if (counts.rounded > 0) warnings.push(`rounded ${plural(counts.rounded, "decimal")} to the schema's scale`);
    if (counts.corrupt > 0)
      warnings.push(`kept ${plural(counts.corrupt, "invalid record")}, with the XML in ${options.corruptColumn}`);
    if (counts.withControls > 0)
      warnings.push(`kept control characters, which XML forbids, in ${plural(counts.withControls, "record")}`);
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
    options: XmlOptions,
    run: RunJob<Result>,
  ): AsyncGenerator<InputResult<Result>> {
    async function open(source: Source, headBytes: number): Promise<OpenInput> {
      const input = await openXml(read(source), sharedKernelDecoder, headBytes);
      const origin = { ...originOf(source), dtd: dtdOf(input.head) };
      return { input, origin, guess: () => placeOfFirstRow(input.head, options) };
    }
    return readInSlices(sources, { ...this.run, open, run });
  }
}
