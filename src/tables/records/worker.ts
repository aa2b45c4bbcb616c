import { serveTasks } from "../../base/pool.js";
import { doJob } from "../../pipeline/slices/job.js";
import type { Job, JobResult } from "../../pipeline/slices/protocol.js";
import { doTapeJob } from "../../pipeline/slices/tape-job.js";
import type { Options, WritingOptions } from "./options.js";
import { RowWriter } from "./sinks/row-writer.js";
import { Survey } from "./sinks/shape-sink.js";
import type { RowSink } from "./sinks/sink.js";
import type { RecordTable } from "./table.js";
import { TextConsumer } from "./tape/consumer.js";
import { XmlConsumer } from "./xml/consumer.js";

function readInto<Output>(sink: RowSink<Output>, job: Job, options: Options): JobResult<Output> {
  const { rowTag } = options;
  if (rowTag === undefined) return doTapeJob(job, new TextConsumer(sink));
  return doJob(job, new XmlConsumer(sink, { ...options, rowTag }));
}

export const tasks = serveTasks({
  infer({ job, options, failsOnMalformed }: { job: Job; options: Options; failsOnMalformed: boolean }) {
    return readInto(new Survey(options, failsOnMalformed), job, options);
  },
  write({ job, table, options }: { job: Job; table: RecordTable; options: Options & WritingOptions }) {
    return readInto(new RowWriter(table, options), job, options);
  },
});
