// npm run bench -- [SUITE [ARGUMENT...]]. Each file of suites/ exports its suites by name.
import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";

type Suite = (...args: string[]) => Promise<void>;

const suites = new Map<string, Suite>();
for (const file of readdirSync(new URL("suites/", import.meta.url))) {
  const exported: { SUITES: Record<string, Suite> } = await import(`./suites/${file}`);
  for (const [name, suite] of Object.entries(exported.SUITES)) suites.set(name, suite);
}

const [name = "convert", ...args] = process.argv.slice(2);
const suite = suites.get(name);
if (suite && args.length >= suite.length) {
  console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}`);
  await suite(...args);
} else {
  console.error(`usage: npm run bench -- [${[...suites.keys()].sort().join("|")}] [ARGUMENT...]`);
  process.exitCode = 2;
}
