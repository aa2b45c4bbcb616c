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

/** DuckDB's errors have no code. This is the only place that recognises them by their text. */
function isSqlError(error: unknown): boolean {
  return !(error instanceof OsmChangesetsError) && /^[\w :]+ Error: /.test(messageOf(error));
}

function asQueryError(cause: unknown): OsmChangesetsError {
  const [problem, ...details] = messageOf(cause)
    .replace(/^Failed to extract statements: /, "")
    .split("\n");
  return new OsmChangesetsError({ code: "failed", problem, advice: details.join("\n").trim() || undefined }, { cause });
}
