import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { extname } from "node:path";
import { resolveAges } from "../../base/duration.js";
import { failure } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { SnapshotOptions } from "../../pipeline/snapshot/snapshot.js";
import { type ScopeOptions, scopeSchema, withAreaRead } from "../../sql/scope.js";
import { splitStatements } from "../../sql/statements.js";
import { type Table, withTables } from "../../sql/tables.js";
import { type EncryptionOptions, expectEncryptable } from "../../storage/encryption.js";
import { readTextFile } from "../../storage/text-file.js";
import { listChangesets, narrowChangesets } from "./changesets.js";
import { formatResults, type TextFormat } from "./formats.js";
import { expectOutside, writeAtomically } from "./output.js";
import { copyToParquet } from "./parquet.js";
import { streamResults } from "./results.js";

export interface QueryOptions extends ScopeOptions, SnapshotOptions, EncryptionOptions {
  sql?: string;
  file?: string;
  format?: TextFormat;
  output?: string;
  /** Each is `name=folder`. */
  with?: string[];
  header?: boolean;
  rawCsv?: boolean;
}

const FORMATS_BY_EXTENSION: Record<string, TextFormat | "parquet"> = {
  ".parquet": "parquet",
  ".csv": "csv",
  ".jsonl": "jsonl",
};
/** With these extensions, `--format` may choose another format. */
const DEFAULT_FORMATS: Record<string, TextFormat> = { ".geojson": "geojson", ".md": "markdown" };

/** Runs every statement, and writes the last one's result to `--output` or standard output. */
export async function query(location: string, options: QueryOptions): Promise<{ warnings: string[] }> {
  const { output, signal, header = true } = options;
  const format = formatFor(options);
  if (!header && format !== "csv" && format !== "table")
    throw failure("usage", "--no-header is only for csv and table");
  expectEncryptable(output, options);
  const scope = await withAreaRead(parseOptions(scopeSchema, resolveAges(options)), options);
  // The accounts that have had a name can be in any file.
  const tables = [{ location, period: scope.user ? undefined : scope }, ...(options.with ?? []).map(parseWith)];
  const statements = await statementsOf(options);
  const locations = tables.map((table) => table.location);
  if (output) await expectOutside(output, locations);

  const style = { header, rawCsv: options.rawCsv === true, isTerminal: !output && process.stdout.isTTY === true };
  const warnings: string[] = [];
  await withTables(tables, options, async (database, [manifest], confirm) => {
    let last = statements.pop();
    if (last === undefined || Object.values(scope).some(Boolean)) {
      const selection = await narrowChangesets(database, manifest, scope);
      warnings.push(...selection.warnings);
      last ??= listChangesets(selection, format === "geojson");
    }
    for (const statement of statements) await database.connection.run(statement);
    const text = async (as: TextFormat): Promise<AsyncIterable<string>> =>
      formatResults(await streamResults(database, last, signal), as, style);
    const write = async (draft: string): Promise<void> => {
      await (format === "parquet" ? copyToParquet(database, last, draft) : writeFile(draft, await text(format)));
      await confirm();
    };
    await (output ? writeAtomically(output, write, options) : print(await text(format as TextFormat), signal));
  });
  return { warnings };
}

function formatFor({ format, output }: QueryOptions): TextFormat | "parquet" {
  if (output === undefined) return format ?? (process.stdout.isTTY ? "table" : "csv");
  const extension = extname(output).toLowerCase();
  const implied: TextFormat | "parquet" | undefined = FORMATS_BY_EXTENSION[extension];
  if (implied && format && implied !== format)
    throw failure("usage", `--format ${format} does not go with --output ${output}`);
  const chosen = implied ?? format ?? DEFAULT_FORMATS[extension];
  if (!chosen)
    throw failure("usage", "--output must end in .parquet, .csv, .jsonl, .geojson or .md, unless --format is given");
  return chosen;
}

function parseWith(given: string): Table {
  const parts = /^([A-Za-z_]\w*)=(.+)$/s.exec(given);
  if (!parts)
    throw failure("usage", `--with: expected name=folder, with a name of letters, digits and _, not "${given}"`);
  return { name: parts[1], location: parts[2] };
}

/** Empty if no SQL is given. */
async function statementsOf(options: QueryOptions): Promise<string[]> {
  const { sql, file } = options;
  if (sql !== undefined && file !== undefined)
    throw failure("usage", "give the query either as an argument or with --file");
  const text = file === undefined ? sql : await readTextFile(file, options);
  if (text === undefined) return [];
  const statements = splitStatements(text);
  if (statements.length === 0) throw failure("usage", "the query is empty");
  return statements;
}

async function print(texts: AsyncIterable<string>, signal?: AbortSignal): Promise<void> {
  for await (const text of texts) if (!process.stdout.write(text)) await once(process.stdout, "drain", { signal });
}
