import { serveTasks } from "../../base/pool.js";
import { doJob } from "../../pipeline/slices/job.js";
import type { Job } from "../../pipeline/slices/protocol.js";
import { doTapeJob } from "../../pipeline/slices/tape-job.js";
import type { Options, WritingOptions } from "./options.js";
import { Survey } from "./shape.js";
import type { RecordTable } from "./table.js";
import { TapeRowWriter } from "./tape/row-writer.js";
import { TapeShapeFinder } from "./tape/shape-finder.js";
import { RowConsumer, ShapeConsumer } from "./xml/consumers.js";

export const tasks = serveTasks({
  infer({ job, options, failsOnMalformed }: { job: Job; options: Options; failsOnMalformed: boolean }) {
    const { rowTag } = options;
    const survey = new Survey(options.samplingRatio, failsOnMalformed);
    return rowTag === undefined
      ? doTapeJob(job, new TapeShapeFinder(options, survey))
      : doJob(job, new ShapeConsumer({ ...options, rowTag }, survey));
  },
  write({ job, table, options }: { job: Job; table: RecordTable; options: Options & WritingOptions }) {
    const { rowTag } = options;
    return rowTag === undefined
      ? doTapeJob(job, new TapeRowWriter(table, options))
      : doJob(job, new RowConsumer(table, { ...options, rowTag }));
  },
});
