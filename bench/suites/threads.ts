// How `convert`'s CPU time divides between its threads, by Linux's own count.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { dumpOf } from "../inputs.js";
import { ours, printTable } from "../measure.js";
import { clearOut, OUT } from "./convert.js";

export const SUITES = { threads: benchThreads };

const WORKERS = 2;

async function benchThreads(rows = "10000000"): Promise<void> {
  const dump = await dumpOf(Number(rows));
  clearOut();
  const { main, others } = await secondsByThread(ours("convert", dump, OUT, "--threads", `${WORKERS}`));
  const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
  others.sort((a, b) => b - a);
  const parts = {
    "The workers": sum(others.slice(0, WORKERS)),
    "The main thread": main,
    "Node's others: reading, writing, compiling, collecting garbage": sum(others.slice(WORKERS)),
  };
  const total = sum(Object.values(parts));
  printTable(
    `${Number(rows).toLocaleString("en")} generated changesets`,
    ["Threads", "CPU seconds", "Share"],
    Object.entries(parts).map(([name, seconds]) => [
      name,
      seconds.toFixed(1),
      `${((100 * seconds) / total).toFixed(1)}%`,
    ]),
  );
}

/** Linux forgets a thread's CPU time when it ends, so this reads it regularly and keeps the last value. */
async function secondsByThread([program, ...args]: string[]): Promise<{ main: number; others: number[] }> {
  const child = spawn(program, args, { stdio: "inherit" });
  const seconds = new Map<string, number>();
  const watching = setInterval(() => {
    try {
      for (const id of readdirSync(`/proc/${child.pid}/task`))
        seconds.set(id, Number.parseInt(readFileSync(`/proc/${child.pid}/task/${id}/schedstat`, "utf8"), 10) / 1e9);
    } catch {
      // A thread ended while it was being read.
    }
  }, 20);
  const [code] = await once(child, "exit");
  clearInterval(watching);
  if (code !== 0) throw new Error(`${args.join(" ")} exited with code ${code}`);
  const main = seconds.get(`${child.pid}`) ?? 0;
  seconds.delete(`${child.pid}`);
  return { main, others: [...seconds.values()] };
}
