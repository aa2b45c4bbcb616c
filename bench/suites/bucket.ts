import { spawn } from "node:child_process";
import { once } from "node:events";
import { createWriteStream, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import { createGzip } from "node:zlib";
import { cached, dumpOf } from "../inputs.js";
import { cachePath, median, megabytes, ours, printTable, projectPath } from "../measure.js";
import { Planet } from "../planet.js";
import { feedsFor } from "../planet-feeds.js";
import { clearOut, OUT } from "./convert.js";

export const SUITES = { bucket: benchBucket };

/** The interface of the tests' S3 server. It runs in this process, so its time is not counted. */
interface Bucket {
  url: string;
  objects: Map<string, unknown>;
  requests: string[];
  bytesIn: number;
  bytesOut: number;
}

interface Cost {
  cpuSeconds: number;
  peakBytes: number;
  scratchBytes: number;
}

/** `convert` and `update` with a bucket on loopback, at one size and at ten times that. */
async function benchBucket(size = "1000000", rounds = "3"): Promise<void> {
  const { startS3 } = await import(pathToFileURL(projectPath("test/support/s3-server.js")).href);
  const bucket: Bucket = (await startS3()).createBucket();
  const sizes = [Number(size), 10 * Number(size)];
  const lines: (string | number)[][] = [];
  for (const rows of sizes) {
    const dump = await dumpOf(rows);
    const [toFolder, toBucket]: Cost[][] = [[], []];
    for (let round = 0; round < (rows === sizes[0] ? Number(rounds) : 1); round++) {
      clearOut();
      bucket.objects.clear();
      toFolder.push(await costOf(ours("convert", dump, OUT, "--threads", "2")));
      toBucket.push(await costOf(ours("convert", dump, bucket.url, "--threads", "2")));
    }
    const cpuOf = (costs: Cost[]): number => median(costs.map(({ cpuSeconds }) => cpuSeconds));
    for (const [name, costs] of Object.entries({ folder: toFolder, bucket: toBucket })) {
      const most = (figure: keyof Cost): string => megabytes(Math.max(...costs.map((cost) => cost[figure])));
      const cpu = [cpuOf(costs).toFixed(1), (cpuOf(costs) / cpuOf(toFolder)).toFixed(2)];
      lines.push([`${rows.toLocaleString("en")} to a ${name}`, ...cpu, most("peakBytes"), most("scratchBytes")]);
    }
  }
  clearOut();
  printTable("`convert` of generated changesets", ["Rows", "CPU seconds", "Ratio", "Peak memory", "Scratch"], lines);

  // Only at the larger size does a year fill a file of 250,000 ids, as it does on the planet.
  const planet = new Planet(sizes[1]);
  const xml = await cached(`planet-${planet.rows}.osm.gz`, (draft) =>
    pipeline(planet.xml(), createGzip({ level: 1 }), createWriteStream(draft)),
  );
  bucket.objects.clear();
  await costOf(ours("convert", xml, bucket.url, "--ids-per-file", "250000"));
  const { minutes } = await feedsFor(planet);
  Object.assign(bucket, { requests: [], bytesIn: 0, bytesOut: 0 });
  const { scratchBytes } = await costOf(ours("update", bucket.url, "--feed", minutes, "--from-sequence", "1"));
  printTable(
    `\`update\` of ${planet.rows.toLocaleString("en")} generated changesets in a bucket, by id`,
    ["Feed", "Requests", "Down", "Up", "Scratch"],
    [["Ten minutes", bucket.requests.length, ...[bucket.bytesOut, bucket.bytesIn, scratchBytes].map(megabytes)]],
  );
}

async function costOf(command: string[]): Promise<Cost> {
  console.error(command.slice(2).join(" "));
  const [report, TMPDIR] = [cachePath("bucket-time.txt"), cachePath("bucket-scratch")];
  mkdirSync(TMPDIR, { recursive: true });
  let scratchBytes = 0;
  const watching = setInterval(() => {
    scratchBytes = Math.max(scratchBytes, bytesBelow(TMPDIR));
  }, 50);
  const settings = { env: { ...process.env, TMPDIR }, stdio: "inherit" as const };
  const [code] = await once(spawn("/usr/bin/time", ["-o", report, "-f", "%U %S %M", ...command], settings), "exit");
  clearInterval(watching);
  rmSync(TMPDIR, { recursive: true });
  if (code !== 0) throw new Error(`${command.join(" ")} exited with code ${code}`);
  const [user, system, kibibytes] = readFileSync(report, "utf8").split(" ").map(Number);
  return { cpuSeconds: user + system, peakBytes: kibibytes * 1024, scratchBytes };
}

function bytesBelow(folder: string): number {
  try {
    const paths = readdirSync(folder, { recursive: true, encoding: "utf8" });
    return paths.reduce((sum, path) => sum + statSync(join(folder, path)).size, 0);
  } catch {
    // A file was removed while it was being counted.
    return 0;
  }
}
