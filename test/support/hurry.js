import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";

/** Until the test ends, the pauses of commands in this process take no time, but the clock advances as if they did. */
export function hurry(context) {
  const now = performance.now.bind(performance);
  let skipped = 0;
  context.mock.method(performance, "now", () => now() + skipped);
  const pause = context.mock.method(timers, "setTimeout", async (millis) => {
    skipped += millis;
  });
  syncBuiltinESMExports();
  context.after(() => {
    pause.mock.restore();
    syncBuiltinESMExports();
  });
}
