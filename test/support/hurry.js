// Loaded before the command: its pauses take no time, though the clock says that they did.
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";

const now = performance.now.bind(performance);
let skipped = 0;
performance.now = () => now() + skipped;
timers.setTimeout = async (millis) => {
  skipped += millis;
};
syncBuiltinESMExports();
