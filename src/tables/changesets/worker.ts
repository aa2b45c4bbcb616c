import { serveTasks } from "../../base/pool.js";
import { mergeTasks } from "../../dataset/merge-tasks.js";
import { doWork } from "../../pipeline/slices/job.js";
import type { Work } from "../../pipeline/slices/protocol.js";
import { encodingCollector } from "./encode.js";
import type { TableOptions } from "./options.js";
import { ChangesetScanner } from "./scanner.js";

const scanner = new ChangesetScanner();

export const tasks = serveTasks({
  ...mergeTasks,
  convert: ({ work, options }: { work: Work; options: TableOptions }) =>
    doWork(work, encodingCollector(options, scanner)),
});
