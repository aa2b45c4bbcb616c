// A column of strings must be plain in all of a dataset's row groups or in none: see `Encoding`.
import type { Job, JobResult } from "../../pipeline/slices/protocol.js";
import type { RunJob } from "../../pipeline/slices/sliced-document.js";
import type { Written } from "./sinks/row-writer.js";

type Choice = Written["uniqueStrings"];

/** The first job chooses. Those that start meanwhile choose too, and are done again if they disagree. */
export function withOneEncoding(run: (job: Job, choice: Choice) => Promise<JobResult<Written>>): RunJob<Written> {
  let first: Promise<Choice> | undefined;
  let settled: Choice;
  return async (job) => {
    const pending = run(job, settled);
    first ??= pending.then(choiceOf, () => undefined).then((choice) => (settled = choice ?? []));
    const own = choiceOf(await pending);
    const chosen = await first;
    return own === undefined || String(own) === String(chosen) ? pending : run(job, chosen);
  };
}

function choiceOf(result: JobResult<Written>): Choice {
  return "output" in result ? result.output.uniqueStrings : undefined;
}
