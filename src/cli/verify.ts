import { join } from "node:path";
import { Command } from "commander";
import { failure, hasCode } from "../base/errors.js";
import { plural, printable } from "../base/text.js";
import type { VerifyOptions } from "../commands/verify/verify.js";
import type { WatchFetch } from "../pipeline/snapshot/cache.js";
import { hasScheme, isBucket, redactLocation } from "../storage/source.js";
import { LARGE_BYTES, showFetch } from "./fetch.js";
import { DOWNLOAD_FLAGS, flag, RUN_FLAGS, unlisted, withFlags } from "./flags.js";
import { type PrintFlags, printJson, printResult, printWarnings } from "./summary.js";

const REPAIR_ADVICE =
  "If sync maintains this dataset, delete the damaged files and run sync. Otherwise, convert the input again.";

export function verifyCommand(signal: AbortSignal): Command {
  const command = new Command("verify")
    .summary("check that a dataset is complete and undamaged")
    .description(
      "Check a dataset's checksums, footers, row counts and ids. If a file has a problem, name it and exit with code 1.",
    )
    .argument("<folder>", "a dataset, in a folder or at an s3:// or http(s) URL")
    .addHelpText(
      "after",
      "\nExamples:\n  osm-changesets verify out/\n  osm-changesets verify out/ --max-age 2d --quiet",
    );
  const maxAge = flag("--max-age <age>", "also fail if the data is older than this, such as 90m, 36h, 2d or 1w");
  const network = [...DOWNLOAD_FLAGS, ...unlisted("sse", "sseKmsKeyId")];
  return withFlags(command, { Check: [maxAge], Network: network, Other: RUN_FLAGS }).action(
    async (location: string, { json, quiet, ...options }: VerifyOptions & PrintFlags) => {
      const { unverifiable, verify } = await import("../commands/verify/verify.js");
      // A monitoring job often checks its own bucket, so there only a large download is announced.
      const watchFetch: WatchFetch = (plan, fetch) =>
        showFetch(quiet || (isBucket(location) && plan.bytes < LARGE_BYTES))(plan, fetch);
      const result = await verify(location, { ...options, signal }, watchFetch).catch((error) => {
        if (json && hasCode(error, "dataset")) printJson(unverifiable(error.details.problem));
        throw error;
      });
      const folder = redactLocation(location);
      const content = `${plural(result.rows, "row")} in ${plural(result.files, "file")}`;
      if (result.ok) return printResult(result, `${folder} is valid: ${content}.`, { json, quiet });
      if (json) printJson(result);
      if (!quiet) printWarnings(result.warnings);
      const labelOf = (file: string): string =>
        hasScheme(folder) ? folder.replace(/(\/_manifest\.json|\/*)$/, "/") + file : join(folder, file);
      for (const { file, problem } of result.problems) console.error(printable(`${labelOf(file)}: ${problem}`));
      const advice = result.problems.some(({ file }) => file.endsWith(".parquet")) ? REPAIR_ADVICE : undefined;
      throw failure("dataset", `${folder} has ${plural(result.problems.length, "problem")}`, advice);
    },
  );
}
