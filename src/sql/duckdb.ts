// Runs the embedded DuckDB, and turns its errors into ours.
import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type * as DuckDb from "@duckdb/node-api";
import { messageOf, OsmChangesetsError } from "../base/errors.js";
import { type Library, loadLibrary } from "./client.js";

export interface Database {
  library: Library;
  connection: DuckDb.DuckDBConnection;
}

export async function withDatabase<Result>(
  signal: AbortSignal | undefined,
  use: (database: Database) => Promise<Result>,
): Promise<Result> {
  const library = loadLibrary();
  const spill = join(tmpdir(), `osm-changesets-${randomUUID()}`);
  const instance = await library.DuckDBInstance.create(":memory:", {
    autoinstall_known_extensions: "false",
    temp_directory: spill,
  });
  const connection = await instance.connect();
  // An interrupt reaches only a statement that is running, so it is repeated.
  const interrupting = setInterval(() => signal?.aborted && connection.interrupt(), 50);
  try {
    await connection.run("set TimeZone = 'UTC'; set max_expression_depth = 5000");
    return await use({ library, connection });
  } catch (error) {
    signal?.throwIfAborted();
    throw isSqlError(error) ? asQueryError(error) : error;
  } finally {
    clearInterval(interrupting);
    connection.closeSync();
    instance.closeSync();
    await rm(spill, { recursive: true, force: true });
  }
}

/** DuckDB's errors have no code. This is the only file that recognises them by their text. */
function isSqlError(error: unknown): boolean {
  return !(error instanceof OsmChangesetsError) && /^[\w :]+ Error: /.test(messageOf(error));
}

/** The column that a query named and DuckDB did not find, if that is the error. */
export function missingColumnOf(error: unknown): string | undefined {
  return /^Binder Error: (?:Referenced column|Column|.* a column named) "(\w+)"/.exec(messageOf(error))?.[1];
}

function asQueryError(cause: unknown): OsmChangesetsError {
  // DuckDB's advice is to download and run native code, which this tool never does unasked.
  const extension = /^(?:Catalog|IO|Extension Autoloading|Missing Extension) Error: .*\bINSTALL (\w+)[;"]/s.exec(
    messageOf(cause),
  )?.[1];
  if (extension) {
    const problem = `the query needs DuckDB's extension ${extension}, which this tool does not include`;
    const advice = "Run it in DuckDB itself. --area selects by place, and --with adds another dataset.";
    return new OsmChangesetsError({ code: "failed", problem, advice }, { cause });
  }
  const [problem, ...details] = messageOf(cause)
    .replace(/^Failed to extract statements: /, "")
    .split("\n");
  return new OsmChangesetsError({ code: "failed", problem, advice: details.join("\n").trim() || undefined }, { cause });
}
