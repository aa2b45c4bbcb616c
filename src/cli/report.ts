import { Command } from "commander";
import { failure } from "../base/errors.js";
import { plural } from "../base/text.js";
import type { ReportOptions } from "../commands/report/report.js";
import { showFetch } from "./fetch.js";
import { BUCKET_FLAGS, toList, withFlags } from "./flags.js";
import { report as printReport, type ReportFlags } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets report out/ --output report.html
  osm-changesets report out/ --output november.html --country KE --since 2026-11 --until 2026-12
  osm-changesets report out/ --output city.html --area city.geojson --title "Mapping in Ghent"
  osm-changesets report out/ --hashtag 'missingmaps,hotosm-project-*' --json`;

export function reportCommand(signal: AbortSignal): Command {
  const command = new Command("report")
    .summary("draw a dataset's activity on one HTML page")
    .description("Write one HTML file with charts of mappers, edits, editors, hashtags, imagery and places.")
    .argument("<folder>", "a dataset of changesets, in a folder or at s3://BUCKET/PREFIX")
    .option("--output <file>", "the page to write, whole or not at all")
    .option("--since <time>", "only changesets created at or after this time")
    .option("--until <time>", "only changesets created before this time")
    .option("--country <DE,AT>", "only changesets in these countries, by ISO 3166-1 alpha-2 code", toList)
    .option("--hashtag <a,b>", "only changesets with any of these hashtags; name-* matches a prefix", toList)
    .option("--title <text>", "the heading of the page")
    .option("--period <unit>", "one bar for each hour, day, month or year (default: what suits the selection)")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, ["area", ...BUCKET_FLAGS, "json", "quiet"]).action(
    async (folder: string, { json, ...options }: ReportOptions & ReportFlags) => {
      if (!options.output && !json) throw failure("usage", "give --output report.html, --json, or both");
      const { report } = await import("../commands/report/report.js");
      const figures = await report(folder, { ...options, signal, watchFetch: showFetch(options.quiet) });
      const sentence = `Wrote a report on ${plural(figures.totals.changesets, "changeset")} to ${options.output}.`;
      printReport(figures, sentence, { json, quiet: options.quiet });
    },
  );
}
