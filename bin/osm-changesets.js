#!/usr/bin/env node
import { relaunchIfLimited } from "../dist/cli/relaunch.js";

if (!(await relaunchIfLimited(process.argv))) {
  const { main } = await import("../dist/bundle/main.js");
  await main(process.argv);
}
