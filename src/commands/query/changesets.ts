// The selection flags in `query`, and the list that it shows without SQL.
import { failure } from "../../base/errors.js";
import type { Manifest } from "../../dataset/manifest.js";
import type { Database } from "../../sql/duckdb.js";
import type { Scope } from "../../sql/scope.js";
import { type Selection, select, whereClause } from "../../sql/selection.js";
import { BOX_COLUMNS } from "../../tables/changesets/boxes.js";
import { storedOptions } from "../../tables/changesets/options.js";

/** Leaves only the selected rows in the table `changesets`. */
export async function narrowChangesets(database: Database, manifest: Manifest, scope: Scope): Promise<Selection> {
  if (manifest.table !== "changesets") {
    const problem = `the dataset contains ${manifest.table}, and only changesets can be selected or listed`;
    throw failure("usage", problem, "Give a query in SQL, and select its rows with WHERE.");
  }
  const selection = await select(database, storedOptions(manifest.options), scope);
  // A temporary view hides the view of the same name.
  await database.connection.run(
    `CREATE TEMP VIEW changesets AS FROM memory.main.changesets ${whereClause(scope, selection.tests)}`,
  );
  return selection;
}

export function listChangesets({ options, values }: Selection, withBox: boolean): string {
  return `SELECT id, created_at, uid, ${options.keepUser ? '"user",' : ""} num_changes, ${values.editor.sql} AS editor,
    tags['comment'] AS comment ${withBox ? `, ${BOX_COLUMNS}` : ""} FROM changesets ORDER BY created_at DESC, id DESC`;
}
