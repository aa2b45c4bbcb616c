import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { realpath, rename, rm, writeFile } from "node:fs/promises";
import { dirname, extname, join, sep } from "node:path";
import { failure } from "../../base/errors.js";
import { openDataset } from "../../dataset/open.js";
import { asDatasetError } from "../../storage/faults.js";
import { withFile } from "../../storage/files.js";
import { withStore } from "../../storage/open-store.js";
import { readTextFile } from "../../storage/text-file.js";
import { type Database, withDatabase } from "./duckdb.js";
import { formatResults, type TextFormat } from "./formats.js";
import { streamResults } from "./results.js";
import { createView, identifier, literal, splitStatements } from "./sql.js";

export interface QueryOptions {
  sql?: string;
  file?: string;
  format?: TextFormat;
  output?: string;
  /** Each is `name=folder`. */
  with?: string[];
  rawCsv?: boolean;
  signal?: AbortSignal;
}

const FORMATS_BY_EXTENSION: Record<string, TextFormat | "parquet"> = {
  ".parquet": "parquet",
  ".csv": "csv",
  ".jsonl": "jsonl",
};

/** Runs every statement, and writes the last one's result to `--output` or standard output. */
export async function query(folder: string, options: QueryOptions): Promise<void> {
  const { output, signal } = options;
  const format = formatFor(options);
  const others = (options.with ?? []).map(parseWith);
  const statements = splitStatements(await sqlOf(options));
  const last = statements.pop();
  if (last === undefined) throw failure("usage", "the query is empty");
  const views = await viewsFor([{ folder }, ...others]);
  if (output) await expectOutside(output, [folder, ...others.map((other) => other.folder)]);

  await withDatabase(signal, async (database) => {
    for (const statement of [...views, ...statements]) await database.connection.run(statement);
    const text = async (as: TextFormat): Promise<AsyncIterable<string>> => {
      const isTerminal = !output && process.stdout.isTTY === true;
      return formatResults(await streamResults(database, last, signal), as, {
        rawCsv: options.rawCsv === true,
        isTerminal,
      });
    };
    if (!output) return print(await text(format as TextFormat), signal);
    await writeAtomically(output, async (draft) =>
      format === "parquet" ? copyToParquet(database, last, draft) : writeFile(draft, await text(format)),
    );
  });
}

function formatFor({ format, output }: QueryOptions): TextFormat | "parquet" {
  if (output === undefined) return format ?? (process.stdout.isTTY ? "table" : "csv");
  const implied: TextFormat | "parquet" | undefined = FORMATS_BY_EXTENSION[extname(output).toLowerCase()];
  if (implied && format && implied !== format)
    throw failure("usage", `--format ${format} does not go with --output ${output}`);
  const chosen = implied ?? format;
  if (!chosen) throw failure("usage", "--output must end in .parquet, .csv or .jsonl, unless --format is given");
  return chosen;
}

function parseWith(given: string): { name: string; folder: string } {
  const parts = /^([A-Za-z_]\w*)=(.+)$/s.exec(given);
  if (!parts)
    throw failure("usage", `--with: expected name=folder, with a name of letters, digits and _, not "${given}"`);
  return { name: parts[1], folder: parts[2] };
}

async function sqlOf({ sql, file }: QueryOptions): Promise<string> {
  if (sql !== undefined && file === undefined) return sql;
  if (sql === undefined && file !== undefined) return readTextFile(file);
  throw failure("usage", "give the query either as an argument or with --file");
}

async function viewsFor(tables: { name?: string; folder: string }[]): Promise<string[]> {
  const views = new Map<string, string>();
  for (const { name, folder } of tables) {
    const manifest = await withStore(folder, {}, openDataset);
    const table = name ?? manifest.table;
    if (views.has(table.toLowerCase())) throw failure("usage", `--with: there is a table named ${table} already`);
    if ((manifest.options.format ?? "parquet") !== "parquet")
      throw failure("dataset", `${folder} is not in Parquet, and cannot be queried`);
    const missing = manifest.files.find(({ path }) => !existsSync(join(folder, path)));
    if (missing)
      throw failure(
        "dataset",
        `${join(folder, missing.path)} is missing`,
        "`osm-changesets verify` names all that is at fault.",
      );
    views.set(table.toLowerCase(), createView(table, folder, manifest));
  }
  return [...views.values()];
}

/** A result among a dataset's files would be read as part of it, or replace one of them. */
async function expectOutside(output: string, folders: string[]): Promise<void> {
  const parent = await realpath(dirname(output)).catch((error) =>
    Promise.reject(asDatasetError(error, dirname(output))),
  );
  for (const folder of folders) {
    if ((parent + sep).startsWith((await realpath(folder)) + sep))
      throw failure("usage", `--output must not be within the dataset ${folder}`);
  }
}

async function print(texts: AsyncIterable<string>, signal?: AbortSignal): Promise<void> {
  for await (const text of texts) if (!process.stdout.write(text)) await once(process.stdout, "drain", { signal });
}

/** A sum of integers is a HUGEINT, which DuckDB would write as a double, and so round. */
async function copyToParquet({ connection }: Database, statement: string, path: string): Promise<void> {
  const from = `FROM (${statement}\n)`;
  const described = (await connection.runAndReadAll(`DESCRIBE ${from}`)).getRows();
  const casts = described.flatMap(([name, type]) => {
    const [column, exact] = [identifier(String(name)), String(type).replace(/\bU?HUGEINT(?=$|[,)[])/g, "BIGINT")];
    return exact === type ? [] : [`CAST(${column} AS ${exact}) AS ${column}`];
  });
  const select = casts.length > 0 ? `SELECT * REPLACE (${casts.join(", ")}) ${from}` : from;
  await connection.run(`COPY (${select}) TO ${literal(path)} (FORMAT parquet, COMPRESSION zstd, USE_TMP_FILE false)`);
}

async function writeAtomically(path: string, write: (draft: string) => Promise<void>): Promise<void> {
  const draft = join(await realpath(dirname(path)), `.${randomUUID()}.tmp`);
  try {
    await write(draft);
    await withFile(draft, "r+", (file) => file.sync());
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw asDatasetError(error, path);
  }
}
