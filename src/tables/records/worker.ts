import { serveTasks } from "../../base/pool.js";
import { doWork } from "../../pipeline/slices/job.js";
import type { Work } from "../../pipeline/slices/protocol.js";
import { RowConsumer, ShapeConsumer } from "./consumers.js";
import type { ReadingOptions, WritingOptions } from "./options.js";
import type { RecordTable } from "./table.js";

export const tasks = serveTasks({
  infer: ({ work, options, failsOnMalformed }: { work: Work; options: ReadingOptions; failsOnMalformed: boolean }) =>
    doWork(work, new ShapeConsumer(options, failsOnMalformed)),
  write: ({ work, table, options }: { work: Work; table: RecordTable; options: ReadingOptions & WritingOptions }) =>
    doWork(work, new RowConsumer(table, options)),
});
