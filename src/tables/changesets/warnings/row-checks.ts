// Each check looks at a row group's statistics first, and then reads as few columns and rows as it can.
import type { Check } from "./run-checks.js";

/** Rows that were created from `since` up to `until`: all of them, or only the open or the closed ones. */
export function createdIn(since: number, until: number, which: "all" | "open" | "closed"): Check {
  return async (group) => {
    const hasOpen = Boolean(group.bounds("open")?.max[0]);
    if (since >= until || (which === "open" && !hasOpen)) return [];
    const created = group.bounds("created_at");
    const [first, last] = created
      ? [created.min.readBigInt64LE(), created.max.readBigInt64LE()]
      : [-Infinity, Infinity];
    if (first >= until || last < since) return [];
    const open = new Set(hasOpen && which !== "all" ? await group.rowsAboveZero("open") : []);
    const rows = which === "open" ? [...open] : [...Array(group.rows).keys()].filter((row) => !open.has(row));
    if (first >= since && last < until) return rows;
    const times = await group.int64s("created_at", rows);
    return rows.filter((_, index) => times[index] >= since && times[index] < until);
  };
}

/** Rows whose `comments_count` is above zero, but whose discussion is empty. */
export const lacksDiscussion: Check = async (group) => {
  const counts = group.bounds("comments_count");
  if (!counts || counts.max.readInt32LE() <= 0) return [];
  return group.withoutComments(await group.rowsAboveZero("comments_count"));
};
