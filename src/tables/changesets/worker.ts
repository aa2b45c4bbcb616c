import { serveTasks } from "../../base/pool.js";
import { mergeTasks } from "../../dataset/writing/merge-tasks.js";
import { doJob } from "../../pipeline/slices/job.js";
import type { Job } from "../../pipeline/slices/protocol.js";
import type { TableOptions } from "./options.js";
import type { ChangesetStripeJob } from "./reading/orc/job.js";
import { ChangesetScanner } from "./reading/scanner.js";
import { convertGroup } from "./stored/convert-group.js";
import { encodeAgain, encodingCollector } from "./writing/encode.js";

const scanner = new ChangesetScanner();

export const tasks = serveTasks({
  ...mergeTasks,
  encodeAgain,
  convertGroup,
  convert: ({ job, options }: { job: Job; options: TableOptions }) => doJob(job, encodingCollector(options, scanner)),
  convertStripe: async (job: ChangesetStripeJob) => (await import("./reading/orc/job.js")).convertStripe(job),
});
