// The warnings and the confirmation before one dataset replaces another.
import { failure } from "../base/errors.js";
import { plural } from "../base/text.js";
import type { Transaction } from "../dataset/commit/transaction.js";
import { dataTimeOf, type Manifest } from "../dataset/manifest.js";
import type { RunOptions } from "./options.js";

export type OverwriteOptions = Pick<RunOptions, "overwrite" | "confirm">;

export function expectNotSynced({ store, current }: Transaction, { overwrite }: OverwriteOptions): void {
  if (!current?.sync || overwrite) return;
  const advice = "Run `osm-changesets sync` on it, choose another folder, or pass --overwrite to replace it.";
  throw failure("dataset", `${store.label} contains a dataset that \`sync\` keeps current`, advice);
}

/** Returns warnings about what committing `next` loses. Fails if the user is asked to confirm, and declines. */
export async function confirmDataLoss(
  { store, current }: Transaction,
  next: Manifest,
  { overwrite, confirm }: OverwriteOptions,
): Promise<string[]> {
  if (!current) return [];
  const [oldTime, newTime] = [current, next].map((manifest) => Date.parse(dataTimeOf(manifest) ?? ""));
  const isOtherTable = current.table !== next.table;
  if (!isOtherTable && next.rows >= current.rows && !(newTime < oldTime)) return [];

  const old = `the dataset of ${current.table} that was in ${store.label}`;
  if (next.rows < current.rows / 2 && !overwrite && confirm) {
    const isWanted = await confirm(`${store.label} has ${describe(current)}. Replace that with ${describe(next)}?`);
    if (!isWanted) throw failure("failed", "replacing the dataset was not confirmed");
  }
  return [`replaced ${old}: it had ${describe(current)}, and the new one has ${describe(next)}`];
}

function describe(manifest: Manifest): string {
  const time = dataTimeOf(manifest);
  return plural(manifest.rows, "row") + (time ? ` up to ${time}` : "");
}
