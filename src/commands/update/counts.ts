import type { UpdateCounts } from "./api-types.js";

export function noCounts(): UpdateCounts {
  return { applied: 0, added: 0, replaced: 0, removed: 0 };
}

export function addCounts(total: UpdateCounts, more: Partial<UpdateCounts>): void {
  for (const name of ["applied", "added", "replaced", "removed"] as const) total[name] += more[name] ?? 0;
}
