import { serveTasks } from "../../base/pool.js";
import { doJob } from "../../pipeline/slices/job.js";
import type { Job } from "../../pipeline/slices/protocol.js";
import { RowConsumer, ShapeConsumer } from "./consumers.js";
import type { ReadingOptions, WritingOptions } from "./options.js";
import type { RecordTable } from "./table.js";

export const tasks = serveTasks({
  infer: ({ job, options, failsOnMalformed }: { job: Job; options: ReadingOptions; failsOnMalformed: boolean }) =>
    doJob(job, new ShapeConsumer(options, failsOnMalformed)),
  write: ({ job, table, options }: { job: Job; table: RecordTable; options: ReadingOptions & WritingOptions }) =>
    doJob(job, new RowConsumer(table, options)),
});
