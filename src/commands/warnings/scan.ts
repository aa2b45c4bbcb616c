// Counts the rows that some checks pick out. A file costs its footer, and the column chunks that a check asks for.
import { hasCode, systemCode } from "../../base/errors.js";
import { mapAhead } from "../../base/pool.js";
import { type Column, type Field, field, viewOf } from "../../columns/types.js";
import type { FileEntry } from "../../dataset/manifest.js";
import { readFooter } from "../../formats/parquet/footer.js";
import { fetchColumns, locateInFile } from "../../formats/parquet/group-location.js";
import { altered } from "../../formats/parquet/thrift.js";
import type { Footer, GroupMetadata } from "../../formats/parquet/thrift-types.js";
import { type RangedFile, rangedFile, type Store } from "../../storage/store.js";

export const EXAMPLES = 5;
/** A bucket answers slowly, but many at once. */
const FILES_AT_ONCE = 16;
/** Enough for the footer of a file with a few row groups. */
const TAIL_BYTES = 32 * 1024;
const ID = field("id", "int64", false);

export interface Group {
  metadata: GroupMetadata;
  /** A top-level column, of which only the first leaf is fetched: all its rows, or those in the sorted list. */
  read(column: Field, rows?: readonly number[]): Promise<Column>;
}

/** Gives the rows that are amiss, in order. */
export type Check = (group: Group) => Promise<number[]>;

export interface Finding {
  count: number;
  /** The first few, in the order of the files. */
  ids: bigint[];
}

export async function scan(
  store: Store,
  files: readonly FileEntry[],
  checks: readonly Check[],
  signal?: AbortSignal,
): Promise<{ findings: Finding[]; unreadable: string[] }> {
  const noFindings = (): Finding[] => checks.map(() => ({ count: 0, ids: [] }));
  const findings = noFindings();
  const unreadable: string[] = [];

  async function scanFile({ path, bytes }: FileEntry): Promise<Finding[]> {
    const found = noFindings();
    for (const group of await groupsOf(rangedFile(store, { path, size: bytes }))) {
      signal?.throwIfAborted();
      for (const [index, check] of checks.entries()) {
        const rows = await check(group);
        found[index].count += rows.length;
        const wanted = rows.slice(0, Math.max(0, EXAMPLES - findings[index].ids.length - found[index].ids.length));
        if (wanted.length > 0) found[index].ids.push(...viewOf(await group.read(ID, wanted), BigInt64Array));
      }
    }
    return found;
  }
  const attempt = async (entry: FileEntry) => ({ ...entry, found: await scanFile(entry).catch(ignoreDamage) });

  for await (const { path, found } of mapAhead(checks.length > 0 ? files : [], FILES_AT_ONCE, attempt)) {
    if (!found) unreadable.push(path);
    for (const [index, { count, ids }] of found?.entries() ?? []) {
      findings[index].count += count;
      findings[index].ids = [...findings[index].ids, ...ids].slice(0, EXAMPLES);
    }
  }
  return { findings, unreadable };
}

/** Damage is for `verify` to report. It includes statistics that are too short to read. */
function ignoreDamage(error: unknown): undefined {
  if (hasCode(error, "dataset") || /^E[A-Z]+$|^ERR_(BUFFER_)?OUT_OF/.test(systemCode(error) ?? "")) return undefined;
  throw error;
}

async function groupsOf(whole: RangedFile): Promise<Group[]> {
  const file = await withTail(whole);
  const footer = await readFooter(file);
  return footer.row_groups.map((metadata) => ({
    metadata,
    read: (column, rows) => readColumn(file, footer, metadata, column, rows),
  }));
}

/** Fetches the end of the file in one request, and answers from that where it can. */
async function withTail(file: RangedFile): Promise<RangedFile> {
  const from = Math.max(0, file.size - TAIL_BYTES);
  const tail = await file.read({ start: from, end: file.size });
  return {
    ...file,
    read: async ({ start, end }) =>
      start >= from ? tail.subarray(start - from, end - from) : file.read({ start, end }),
  };
}

async function readColumn(
  file: RangedFile,
  footer: Footer,
  group: GroupMetadata,
  column: Field,
  rows?: readonly number[],
): Promise<Column> {
  // A sound dataset without discussions never gets this far, and so loads no kernel.
  const { decodeRowGroup } = await import("../../formats/parquet/decode.js");
  const leaf = group.columns.find(({ meta_data }) => meta_data.path_in_schema[0] === column.name);
  const location = locateInFile(file.label, footer, altered(group, { columns: leaf ? [leaf] : [] }));
  return decodeRowGroup(await fetchColumns(location, file, [column.name]), [column], rows).columns[0];
}
