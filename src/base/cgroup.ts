// Reads a container's limits. Node 20 ignores CPU quotas, and memory limits that are set on a parent control group.
import { readFileSync } from "node:fs";
import { posix } from "node:path";

/** Returns "" for a file that cannot be read. */
export type ReadText = (path: string) => string;

export function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** The lowest limits of this process's control groups and their parents. Infinity means no limit. */
export function cgroupLimits(read: ReadText = readOrEmpty): { cpus: number; bytes: number } {
  const [unified, cpu, memory] = ["", "cpu", "memory"].map((controller) => foldersOf(controller, read));
  const ratio = ([quota, period]: string[]): number => Number(quota) / Number(period);
  return {
    cpus: tightest([
      ...unified.map((folder) => ratio(read(`${folder}/cpu.max`).split(" "))),
      ...cpu.map((folder) => ratio(["quota", "period"].map((name) => read(`${folder}/cpu.cfs_${name}_us`)))),
    ]),
    bytes: tightest([
      ...unified.flatMap((folder) => ["max", "high"].map((name) => Number(read(`${folder}/memory.${name}`)))),
      ...memory.map((folder) => Number(read(`${folder}/memory.limit_in_bytes`))),
    ]),
  };
}

/** The lowest real limit. The system writes "unlimited" as "max", as -1, or not at all. */
export function tightest(limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}

/** The group's folder and those above it. Version 2 has one tree for all controllers, under the name "". */
function foldersOf(controller: string, read: ReadText): string[] {
  const group = [...read("/proc/self/cgroup").matchAll(/^\d+:([^:\n]*):(.*)$/gm)].find(([, controllers]) =>
    controllers.split(",").includes(controller),
  )?.[2];
  if (group === undefined) return [];
  const mounts = [...read("/proc/self/mountinfo").matchAll(/^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm)]
    .filter(([, , , type, options]) => (controller ? options.split(",").includes(controller) : type === "cgroup2"))
    .map(([, root, point]) => ({ root, point }));
  const usual = { root: "/", point: posix.join("/sys/fs/cgroup", controller) };
  // A container often has only its own part of the tree mounted.
  const folders = [...mounts, usual].flatMap(({ root, point }) => {
    const names = posix.relative(root, group).split("/");
    if (names[0] === "..") return [point];
    return [point, ...names.map((_, last) => posix.join(point, ...names.slice(0, last + 1)))];
  });
  return [...new Set(folders)];
}
