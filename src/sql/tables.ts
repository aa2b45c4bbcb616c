// DuckDB, with a view of each dataset.
import { amend, failure } from "../base/errors.js";
import type { Manifest } from "../dataset/manifest.js";
import { type Snapshot, type SnapshotOptions, takeSnapshot, type WithPeriod } from "../pipeline/snapshot/snapshot.js";
import { type Database, withDatabase } from "./duckdb.js";
import { withDeriveHint } from "./hints.js";
import { createView } from "./statements.js";

/** Without a column of that name, DuckDB would take `user` for its own function, and return the text "duckdb". */
const REFUSE_MISSING_USER = `CREATE TEMP MACRO "user"() AS
  error('there is no column named user; to get user names, convert with --keep-user')`;

export interface Table extends WithPeriod {
  location: string;
  /** The view's name. By default, it is the name of the dataset's table. */
  name?: string;
}

/**
 * Every statement within `use` sees the same commit of each dataset, which its manifest describes.
 * The snapshots are confirmed at the end; `confirm` does so sooner, before a result is kept.
 */
export async function withTables<Result>(
  tables: Table[],
  options: SnapshotOptions,
  use: (database: Database, manifests: Manifest[], confirm: () => Promise<unknown>) => Promise<Result>,
): Promise<Result> {
  const snapshots: Snapshot[] = [];
  try {
    const views = new Map<string, string>();
    for (const { location, name, period } of tables) {
      const snapshot = await takeSnapshot(location, { ...options, period });
      snapshots.push(snapshot);
      const table = name ?? snapshot.manifest.table;
      if (views.has(table.toLowerCase())) throw failure("usage", `--with: there is a table named ${table} already`);
      views.set(table.toLowerCase(), createView(table, snapshot));
    }
    const manifests = snapshots.map(({ manifest }) => manifest);
    const confirm = (): Promise<unknown> => Promise.all(snapshots.map((snapshot) => snapshot.confirm()));
    return await withDatabase(options.signal, async (database) => {
      for (const sql of [...views.values(), REFUSE_MISSING_USER]) await database.connection.run(sql);
      return use(database, manifests, confirm);
    }).finally(confirm);
  } catch (error) {
    let hinted = error;
    for (const [at, { manifest }] of snapshots.entries())
      hinted = withDeriveHint(hinted, tables[at].location, manifest);
    throw amend(hinted, ({ problem }) => ({ problem: withLabels(problem, snapshots) }));
  } finally {
    for (const snapshot of snapshots) await snapshot.release();
  }
}

/** DuckDB names a damaged file by the path that it was given. */
function withLabels(message: string, snapshots: Snapshot[]): string {
  const labels = new Map(snapshots.flatMap(({ files }) => files.map(({ path, label }) => [path, label])));
  return message.replace(/(?<=["'])[^"']+(?=["'])/g, (quoted) => labels.get(quoted) ?? quoted);
}
