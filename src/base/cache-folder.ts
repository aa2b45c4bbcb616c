import { homedir } from "node:os";
import { join } from "node:path";
import { TOOL_NAME } from "./package.js";

/** For what this tool keeps between runs outside any dataset. All of it may be removed. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), TOOL_NAME);
}
