// Usage: node bench/dist/make-dump.js COUNT [SEED] | pbzip2 -9 -c > dump.osm.bz2
import { generateDump } from "#generators/dump.js";
import { writeAll } from "./write.js";

const [count, seed = 1] = process.argv.slice(2).map(Number);
if (Number.isInteger(count) && count >= 0 && Number.isInteger(seed)) {
  await writeAll(generateDump(count, seed), process.stdout);
} else {
  console.error("usage: make-dump COUNT [SEED]");
  process.exitCode = 2;
}
