import { Command } from "commander";
import { TOOL_NAME, TOOL_VERSION } from "../base/package.js";
import { printableLines } from "../base/text.js";
import { campaignCommand } from "./campaign.js";
import { convertCommand } from "./convert.js";
import { editsCommand } from "./edits.js";
import { elementsCommand } from "./elements.js";
import { printError, watchProcess } from "./exit.js";
import { inspectCommand } from "./inspect.js";
import { mergeShardsCommand } from "./merge-shards.js";
import { queryCommand } from "./query.js";
import { recordsCommand } from "./records.js";
import { reportCommand } from "./report.js";
import { schemaCommand } from "./schema.js";
import { syncCommand } from "./sync.js";
import { updateCommand } from "./update.js";
import { verifyCommand } from "./verify.js";

const COMMANDS = {
  "Get changesets and keep them current": [convertCommand, syncCommand, updateCommand, mergeShardsCommand],
  "Get answers": [queryCommand, reportCommand, campaignCommand, editsCommand],
  "Check a dataset": [inspectCommand, verifyCommand],
  "Convert other data": [elementsCommand, recordsCommand, schemaCommand],
};

const EPILOGUE = `
Examples:
  osm-changesets convert changesets-latest.osm.bz2 out/
  osm-changesets sync /data/changesets
  osm-changesets convert --help

Exit codes: 0 success, 1 failure, 2 wrong usage, 75 temporary failure (lock or network).`;

/** Runs the command that `args` name until it ends or `signal` fires, and returns its exit code. */
export async function main(args: readonly string[], signal: AbortSignal = watchProcess()): Promise<number> {
  const program = new Command(TOOL_NAME)
    .description("Convert OpenStreetMap's changeset dump to Parquet, and keep it current.")
    .version(TOOL_VERSION)
    .option("--debug", "show the stack trace of an error")
    .addHelpText("after", EPILOGUE)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(printableLines(text)) })
    .showHelpAfterError("Run with --help for the usage.")
    .exitOverride();
  // Each command imports its implementation only when it runs, so no command slows the start of another.
  for (const [heading, commands] of Object.entries(COMMANDS))
    for (const create of commands) {
      const command = create(signal).copyInheritedSettings(program).helpGroup(`${heading}:`);
      program.addCommand(command.optionsGroup("Other options:").helpOption("-h, --help", "show this help"));
    }
  program.commandsGroup("Help:").helpCommand("help [command]", "show the help of a command");
  try {
    await program.parseAsync(args, { from: "user" });
    return 0;
  } catch (error) {
    return printError(error, program.opts().debug === true);
  }
}
