// Usage: node bench/dist/make-planet.js [ROWS] | osm-changesets convert - out/
import { pipeline } from "node:stream/promises";
import { PLANET_ROWS, Planet } from "./planet.js";

const rows = Number(process.argv[2] ?? PLANET_ROWS);
if (Number.isInteger(rows) && rows > 0 && rows < 2 ** 31) {
  await pipeline(new Planet(rows).xml(), process.stdout);
} else {
  console.error("usage: make-planet [ROWS]");
  process.exitCode = 2;
}
