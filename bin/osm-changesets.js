#!/usr/bin/env node
import { relaunchIfLimited } from "../dist/cli/relaunch.js";

if (!(await relaunchIfLimited(process.argv))) {
  const { main } = await import("../dist/bundle/main.js");
  const code = await main(process.argv.slice(2));
  // A failed write to standard output sets the code itself, and may do so after the command has ended.
  if (code !== 0) process.exitCode = code;
}
