// The one place where errors and signals become messages and exit codes.
import { inspect } from "node:util";
import { CommanderError } from "commander";
import { addressLimitAdvice } from "../base/address-space.js";
import { type ErrorCode, isOutOfMemory, messageOf, OsmChangesetsError, reasonOf, systemCode } from "../base/errors.js";
import { printable, printableLines } from "../base/text.js";

const FAILED = 1;
const USAGE = 2;
/** EX_TEMPFAIL of sysexits.h. */
const TRY_LATER = 75;
const EXIT_CODES: Record<ErrorCode, number> = {
  usage: USAGE,
  locked: TRY_LATER,
  unavailable: TRY_LATER,
  input: FAILED,
  "invalid-record": FAILED,
  dataset: FAILED,
  failed: FAILED,
};
const SIGNAL_CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

/** Ends the command with an exit code, and with a message that is not printed as an error. */
class Interruption extends Error {
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
  }
}

/** Returns a signal that fires when the process gets a stop signal, or when its standard output is closed. */
export function watchProcess(): AbortSignal {
  const controller = new AbortController();
  for (const [name, exitCode] of Object.entries(SIGNAL_CODES)) {
    // npm and shells forward a signal, so it may arrive twice. The second one must not interrupt the clean-up.
    process.on(name, () => {
      if (!controller.signal.aborted) setTimeout(() => process.kill(process.pid, "SIGKILL"), 20_000).unref();
      controller.abort(new Interruption(`stopped by ${name}`, exitCode));
    });
  }
  process.stdout.on("error", (error) => {
    const isClosedPipe = systemCode(error) === "EPIPE";
    if (!isClosedPipe) {
      process.exitCode = FAILED;
      console.error(`error: cannot write to standard output: ${reasonOf(error)}`);
    }
    controller.abort(new Interruption("", isClosedPipe ? 0 : FAILED));
  });
  // The work continues if standard error is closed.
  process.stderr.on("error", () => {});
  return controller.signal;
}

/** Prints the error, and returns the exit code for it. */
export function printError(error: unknown, isDebugging: boolean): number {
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE;
  if (error instanceof Interruption) {
    if (error.message) console.error(error.message);
    return error.exitCode;
  }
  const advice = adviceFor(error);
  console.error(`error: ${printable(messageOf(error))}`);
  if (advice) console.error(printableLines(advice));
  if (isDebugging) console.error(printableLines(inspect(error)));
  return exitCodeOf(error);
}

/** An error that ends the command with the exit code of `error`, but prints nothing. */
export function silenced(error: unknown): Error {
  return new Interruption("", exitCodeOf(error));
}

export function exitCodeOf(error: unknown): number {
  return error instanceof OsmChangesetsError ? EXIT_CODES[error.code] : FAILED;
}

function adviceFor(error: unknown): string | undefined {
  if (!(error instanceof OsmChangesetsError))
    return addressLimitAdvice() ?? "This was not expected. Run again with --debug to see where it happened.";
  const { advice, mayLackMemory = isOutOfMemory(error.cause) } = error.details;
  return [mayLackMemory && addressLimitAdvice(), advice].filter(Boolean).join("\n");
}
