// Each check looks at a row group's statistics first, and then reads as few columns and rows as it can.
import type { Check } from "./run-checks.js";

/** Rows that are open, and were created before `time`. */
export function openSince(time: number): Check {
  const limit = BigInt(time);
  return async (group) => {
    if (!group.bounds("open")?.max[0]) return [];
    const created = group.bounds("created_at");
    if (created && created.min.readBigInt64LE() >= limit) return [];
    const rows = await group.rowsAboveZero("open");
    if (created && created.max.readBigInt64LE() < limit) return rows;
    const times = await group.int64s("created_at", rows);
    return rows.filter((_, index) => times[index] < limit);
  };
}

/** Rows whose `comments_count` is above zero, but whose discussion is empty. */
export const lacksDiscussion: Check = async (group) => {
  const counts = group.bounds("comments_count");
  if (!counts || counts.max.readInt32LE() <= 0) return [];
  return group.withoutComments(await group.rowsAboveZero("comments_count"));
};
