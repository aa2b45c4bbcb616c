// Times whole processes, in turn, and prints Markdown tables.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export function projectPath(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

/** Generated inputs are kept here from run to run. */
export function cachePath(name: string): string {
  mkdirSync(projectPath(".cache/bench"), { recursive: true });
  return projectPath(`.cache/bench/${name}`);
}

export function ours(...args: string[]): string[] {
  return [process.execPath, projectPath("bin/osm-changesets.js"), ...args, "--quiet"];
}

/** @param script a file of bench/ */
export function sparkPeer(script: string, ...args: string[]): string[] {
  const withPython = projectPath("test/interop/with-python.sh");
  // Its first run installs PySpark, which must not count as Spark's time.
  run([withPython, "true"]);
  const settings = ["--master", "local[2]", "--driver-memory", "4g", "--conf", "spark.ui.enabled=false"];
  return [withPython, "spark-submit", ...settings, projectPath(`bench/${script}`), ...args];
}

/** Returns the command's standard output. */
export function run([program, ...args]: string[]): string {
  return execFileSync(program, args, { encoding: "utf8", maxBuffer: 1 << 30, stdio: ["ignore", "pipe", "inherit"] });
}

export interface Contender {
  name: string;
  command: string[];
  /** Runs before each round, and is not timed. */
  prepare?(): void;
  /** Limits the number of rounds for a slow command. */
  rounds?: number;
}

export interface Figures {
  name: string;
  /** The median of `times`. */
  seconds: number;
  times: number[];
  /** The median of the time on all cores, in user and system mode. */
  cpuSeconds: number;
  /** The highest of the rounds, in millions of bytes. */
  peakMegabytes: number;
  /** The median of the bytes written to any file system, including temporary files. */
  writtenBytes: number;
}

export function measure(contenders: Contender[], rounds = 3): Figures[] {
  const samples = contenders.map((): number[][] => []);
  for (let round = 1; round <= rounds; round++) {
    for (const [index, { name, command, prepare, rounds: most = rounds }] of contenders.entries()) {
      if (round > most) continue;
      console.error(`round ${round} of ${rounds}: ${name}`);
      prepare?.();
      // Flush the earlier run's writes, so that they do not slow this one.
      run(["sync"]);
      samples[index].push(timeOnce(command));
    }
  }
  return contenders.map(({ name }, index) => {
    const times = samples[index].map(([seconds]) => seconds).sort((a, b) => a - b);
    const peakMegabytes = (Math.max(...samples[index].map(([, kibibytes]) => kibibytes)) * 1024) / 1e6;
    return {
      name,
      times,
      seconds: median(times),
      cpuSeconds: median(samples[index].map(([, , , user, system]) => user + system)),
      peakMegabytes,
      writtenBytes: 512 * median(samples[index].map(([, , blocks]) => blocks)),
    };
  });
}

export function median(values: readonly number[]): number {
  return [...values].sort((a, b) => a - b)[Math.floor(values.length / 2)];
}

function timeOnce(command: string[]): number[] {
  const report = cachePath("time.txt");
  const result = spawnSync("/usr/bin/time", ["-o", report, "-f", "%e %M %O %U %S", ...command], {
    stdio: ["ignore", "ignore", "pipe"],
    maxBuffer: 1 << 30,
  });
  if (result.status !== 0) throw new Error(`${command.join(" ")} failed: ${result.error ?? result.stderr}`);
  return readFileSync(report, "utf8").split(" ").map(Number);
}

export function printTable(title: string, header: string[], rows: (string | number)[][]): void {
  const lines = [header, header.map((_, index) => (index === 0 ? "---" : "--:")), ...rows];
  console.log(`\n### ${title}\n\n${lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n")}`);
}

/** Prints a table in which each ratio is relative to the time of `peer`. */
export function printFigures(title: string, all: Figures[], peer: Figures): void {
  const shown = (seconds: number): string => seconds.toFixed(peer.seconds < 3 ? 2 : 1);
  const rows = all.map(({ name, seconds, times, peakMegabytes }) => {
    const range = `${shown(times[0])} to ${shown(times[times.length - 1])}`;
    return [
      name,
      shown(seconds),
      times.length > 1 ? range : "one run",
      (seconds / peer.seconds).toFixed(2),
      Math.round(peakMegabytes),
    ];
  });
  printTable(title, ["Command", "Seconds", "Range", "Ratio", "Peak MB"], rows);
}

export function parquetBytes(folder: string): number {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(".parquet"));
  return files.reduce((sum, path) => sum + statSync(join(folder, path)).size, 0);
}

export function megabytes(bytes: number): string {
  return `${Math.round(bytes / 1e6)} MB`;
}

/** Fails unless two folders of Parquet files hold the same rows. */
export function expectSameRows(folder: string, other: string): void {
  const rowsOf = (path: string): string => `from read_parquet('${path}/**/*.parquet')`;
  const sql = `select count(*) from ((${rowsOf(folder)} except all ${rowsOf(other)}) union all (${rowsOf(other)} except all ${rowsOf(folder)}))`;
  const differing = Number(run(ours("query", folder, sql).slice(0, -1)).split("\n")[1]);
  if (differing !== 0) throw new Error(`${differing} rows differ between ${folder} and ${other}`);
}
