// Partition values that differ, but whose folders are one and the same on some file systems.
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { failure, ignoreMissing } from "../../base/errors.js";
import type { Transaction } from "../../dataset/commit/transaction.js";
import { partitionValues } from "../../dataset/hive.js";

/**
 * Windows and macOS usually ignore letter case, and macOS also ignores how an accent is encoded. The rules depend on the
 * drive, so this tries each name there.
 */
export async function expectDistinctFolders(transaction: Transaction, partitions: readonly string[]): Promise<void> {
  if (transaction.store.remote || partitions.length < 2) return;
  const trial = transaction.createScratchFile().path;
  await mkdir(trial);
  for (const partition of partitions) {
    const twin = await readFile(join(trial, partition), "utf8").catch(ignoreMissing);
    if (twin !== undefined) {
      const values = [twin, partition].map((each) => `"${partitionValues(each)}"`).join(" and ");
      const problem = `--partition-by: the values ${values} would share one folder on this file system`;
      throw failure("input", problem, "Spell them in the same way, or partition by another column.");
    }
    await writeFile(join(trial, partition), partition);
  }
  await rm(trial, { recursive: true });
}
