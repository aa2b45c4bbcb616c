// Options for a test that needs something which not every system has.
import { realpathSync, symlinkSync } from "node:fs";
import { tempFile, tempPath } from "./cli.js";

export const IS_WINDOWS = process.platform === "win32";

function hasLinks() {
  const [target, link] = [tempFile(""), tempPath()];
  try {
    symlinkSync(target, link);
    return realpathSync(link) === realpathSync(target);
  } catch {
    return false;
  }
}

export const NEEDS_SIGNALS = { skip: IS_WINDOWS && "on Windows, a signal from another process cannot be handled" };
export const NEEDS_SHELL = { skip: IS_WINDOWS && "Windows has no sh or mkfifo" };
export const NEEDS_LINKS = { skip: !hasLinks() && "symbolic links cannot be created here" };

/** Whether faults.js killed the command. Windows reports no signal. */
export const wasKilled = ({ signal, stderr }) => (IS_WINDOWS ? stderr.endsWith("fault struck\n") : signal !== null);
