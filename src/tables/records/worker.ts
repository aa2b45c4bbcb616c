import { serveTasks } from "../../base/pool.js";
import { doJob } from "../../pipeline/slices/job.js";
import type { Job } from "../../pipeline/slices/protocol.js";
import type { WritingOptions, XmlOptions } from "./options.js";
import type { RecordTable } from "./table.js";
import { RowConsumer, ShapeConsumer } from "./xml/consumers.js";

export const tasks = serveTasks({
  infer: ({ job, options, failsOnMalformed }: { job: Job; options: XmlOptions; failsOnMalformed: boolean }) =>
    doJob(job, new ShapeConsumer(options, failsOnMalformed)),
  write: ({ job, table, options }: { job: Job; table: RecordTable; options: XmlOptions & WritingOptions }) =>
    doJob(job, new RowConsumer(table, options)),
});
