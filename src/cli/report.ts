import { Command } from "commander";
import { failure } from "../base/errors.js";
import { plural } from "../base/text.js";
import type { ReportOptions } from "../commands/report/report.js";
import { showFetch } from "./fetch.js";
import { flag, NETWORK_FLAGS, SELECTION_FLAGS, withFlags } from "./flags.js";
import { type PrintFlags, printResult } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets report out/ --output report.html
  osm-changesets report out/ --output november.html --country KE --since 2026-11 --until 2026-12
  osm-changesets report out/ --output city.html --area city.geojson --title "Mapping in Ghent"
  osm-changesets report out/ --output event.html --edits edits/ --hashtag ktm --mappers --time-zone Asia/Kathmandu
  osm-changesets report out/ --hashtag 'missingmaps,hotosm-project-*' --json`;

export const PAGE_FLAGS = [
  flag("--title <text>", "the heading of the page"),
  flag("--period <unit>", "draw one bar for each hour, day, week, month or year (default: chosen from the time range)"),
  flag("--time-zone <name>", "the zone of --since, --until and the page, such as Asia/Kathmandu (default: UTC)"),
  flag("--mappers", "add a table of the top mappers, with their names if the dataset has them"),
];

export function reportCommand(signal: AbortSignal): Command {
  const command = new Command("report")
    .summary("write an HTML page with charts of a dataset")
    .description("Write one HTML file with charts of mappers, edits, editors, hashtags, imagery and places.")
    .argument("<folder>", "a dataset of changesets, in a folder or at an s3:// or http(s) URL")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, {
    Input: [flag("--edits <folder>", "add what was mapped, from a dataset that `edits` wrote")],
    Output: [flag("--output <file>", "the HTML file to write"), ...PAGE_FLAGS, "json"],
    Selection: SELECTION_FLAGS,
    Network: NETWORK_FLAGS,
    Other: ["quiet"],
  }).action(async (folder: string, { json, ...options }: ReportOptions & PrintFlags) => {
    if (!options.output && !json) throw failure("usage", "give --output report.html, --json, or both");
    const { report } = await import("../commands/report/report.js");
    const figures = await report(folder, { ...options, signal, watchFetch: showFetch(options.quiet, "--until") });
    const sentence = `Wrote a report on ${plural(figures.totals.changesets, "changeset")} to ${options.output}.`;
    printResult(figures, sentence, { json, quiet: options.quiet });
  });
}
