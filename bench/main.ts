// npm run bench [-- SUITE... | -- real SAMPLE.osm.bz2]
import { availableParallelism, cpus } from "node:os";
import { benchConvert, benchReal, benchScale, benchSpark } from "./convert.js";
import { benchElements } from "./elements.js";
import { benchRecords } from "./records.js";
import { benchUpdate } from "./update.js";

const SUITES = new Map(
  Object.entries({
    convert: benchConvert,
    scale: benchScale,
    update: benchUpdate,
    elements: benchElements,
    records: benchRecords,
    spark: benchSpark,
  }),
);

const names = process.argv.length > 2 ? process.argv.slice(2) : ["convert"];
const isReal = names[0] === "real" && names.length === 2;
if (isReal || names.every((name) => SUITES.has(name))) {
  console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}`);
  if (isReal) await benchReal(names[1]);
  else for (const name of names) await SUITES.get(name)?.();
} else {
  console.error(`usage: npm run bench -- [${[...SUITES.keys()].join("|")}]... | real SAMPLE.osm.bz2`);
  process.exitCode = 2;
}
