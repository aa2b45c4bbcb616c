import { homedir } from "node:os";
import { join } from "node:path";
import { TOOL_NAME } from "./package.js";

/** The folder for data that is kept between runs, outside any dataset. It is always safe to delete. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), TOOL_NAME);
}
