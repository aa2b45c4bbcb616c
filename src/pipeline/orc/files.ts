// Opens ORC inputs. All footers are read before any row, so that a truncated file is reported at the start, not after
// an hour.
import { failure, inFile } from "../../base/errors.js";
import { listSome } from "../../base/text.js";
import type { Field } from "../../columns/types.js";
import type { Transaction } from "../../dataset/commit/transaction.js";
import { columnNames, Mismatch, select } from "../../formats/orc/schema.js";
import { readTail, type StripeInformation, type Tail } from "../../formats/orc/tail.js";
import { LocalSource } from "../../storage/local-source.js";
import { isUrl } from "../../storage/source.js";
import type { RunOptions } from "../options.js";
import type { Input } from "../run.js";
import { type Access, accessByRanges, accessToCopy, type CreateScratchFile } from "./access.js";
import type { Sniffed } from "./sniff.js";

export interface OrcFile {
  access: Access;
  tail: Tail;
  /** The stripes to read: all of them, or those of one shard. */
  stripes: StripeInformation[];
}

/** What a command expects of a file. */
export interface OrcTable {
  /** For messages: "changesets". */
  name: string;
  /** The names of all its columns. */
  columns: readonly string[];
  /** Returns the fields to read, given the column names that a file has. */
  fieldsFor(present: readonly string[]): Field[];
  /** @param column a column that is missing, or has another type */
  adviceFor(present: readonly string[], column: string): string;
}

export interface OrcInput {
  sniffed: AsyncIterable<Sniffed> | Iterable<Sniffed>;
  input: Input;
  transaction: Transaction;
  run: RunOptions;
  warnings: Set<string>;
}

/** Files whose footers have been read, and what their stripes are read with. */
export interface OpenedFiles {
  files: readonly OrcFile[];
  createFile: CreateScratchFile;
  run: RunOptions;
  warnings: Set<string>;
  /** Counts a stripe's bytes for the progress. */
  advance(bytes: number): void;
}

export async function openOrcFile(access: Access, table: OrcTable): Promise<OrcFile> {
  const tail = await readTail(access);
  const present = columnNames(tail.types);
  // Hive and Spark may write a part that has no rows and no columns.
  if (present.length === 0 && tail.stripes.length === 0) return { access, tail, stripes: [] };
  try {
    select(tail.types, table.fieldsFor(present));
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error;
    const advice = table.adviceFor(present, error.column);
    throw failure("input", `the ORC file is not a table of ${table.name}: ${error.message}`, advice);
  }
  return { access, tail, stripes: tail.stripes };
}

export function unknownColumnWarnings(files: readonly OrcFile[], table: OrcTable): string[] {
  const others = new Set(files.flatMap(({ tail }) => columnNames(tail.types)));
  for (const name of table.columns) others.delete(name);
  return others.size > 0 ? [`skipped unknown columns: ${listSome([...others])}`] : [];
}

/** The files stay open until `read` ends. */
export async function* readOrcFiles<Result>(
  { sniffed, input, transaction, run, warnings }: OrcInput,
  table: OrcTable,
  read: (opened: OpenedFiles) => AsyncIterable<Result>,
): AsyncGenerator<Result> {
  const { meter } = input;
  const createFile: CreateScratchFile = () => transaction.createScratchFile();
  const accesses: Access[] = [];
  const files: OrcFile[] = [];
  try {
    for await (const each of sniffed) {
      try {
        const access = await accessTo(each, input, run, createFile);
        accesses.push(access);
        files.push(await openOrcFile(access, table));
      } catch (error) {
        throw inFile(error, each.source.label);
      }
    }
    for (const warning of unknownColumnWarnings(files, table)) warnings.add(warning);

    const size = accesses.reduce((sum, access) => sum + access.size, 0);
    // What was sniffed or copied has been counted already.
    const first = input.sources.findIndex(({ label }) => label === accesses[0].label);
    let bytesDone = input.sources.slice(0, first).reduce((sum, source) => sum + (source.size ?? 0), 0);
    const end = bytesDone + size;
    function advance(bytes: number): void {
      bytesDone = Math.min(end, bytesDone + bytes);
      meter.bytesRead = Math.max(meter.bytesRead, bytesDone);
    }
    yield* read({ files, createFile, run, warnings, advance });
    advance(size);
    meter.addRows(0);
  } finally {
    await Promise.all(accesses.map((access) => access.close()));
  }
}

async function accessTo(
  { source, chunks, abandon }: Sniffed,
  input: Input,
  { md5 }: RunOptions,
  createFile: CreateScratchFile,
): Promise<Access> {
  if (source.isSeekable && (md5 === undefined || source instanceof LocalSource)) {
    if (md5 === undefined) await abandon();
    else for await (const _ of chunks);
    return accessByRanges(source, createFile);
  }
  if (md5 === undefined && isUrl(source.label)) {
    const again = await input.ranged(source);
    // Some URLs work only once.
    await again.open().catch(() => {});
    if (again.isSeekable && again.size === source.size && again.version === source.version) {
      await abandon();
      source.close();
      return { ...(await accessByRanges(again, createFile)), close: async () => again.close() };
    }
    again.close();
  }
  return accessToCopy(source.label, chunks, createFile());
}
