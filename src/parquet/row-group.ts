// Row groups as bytes that can be moved between files, and cut and joined by column, without decoding.
import { readAt, withFile } from "../base/files.js";
import { decodeFooter, MAGIC, tailFor, topLevelColumns } from "./footer.js";
import { altered, writeStruct } from "./thrift.js";
import type { ColumnChunk, Footer, GroupMetadata } from "./thrift-types.js";

/** The two parts of a Parquet file that holds one row group. */
export interface RowGroup {
  rows: number;
  /** The column chunks, which follow the magic. */
  data: Uint8Array;
  footer: Uint8Array;
}

export function asFile({ data, footer }: RowGroup): Uint8Array {
  return Buffer.concat([MAGIC, data, footer, tailFor(footer)]);
}

/** The metadata of chunks that have been laid one after another, starting at `offset`. We write no other offsets. */
export function placedAt(group: GroupMetadata, offset: number): GroupMetadata {
  let next = offset;
  const columns = group.columns.map((chunk) => {
    const { start, end } = extentOf(chunk);
    const { data_page_offset: data, dictionary_page_offset: dictionary } = chunk.meta_data;
    const shift = next - start;
    next += end - start;
    const meta_data = altered(chunk.meta_data, {
      data_page_offset: Number(data) + shift,
      dictionary_page_offset: dictionary === null ? null : Number(dictionary) + shift,
    });
    return altered(chunk, { meta_data });
  });
  const size = columns.reduce((sum, chunk) => sum + Number(chunk.meta_data.total_uncompressed_size), 0);
  return altered(group, { columns, total_byte_size: size });
}

/** Reads one of a file's row groups, whole or only some top-level columns. */
export function readRowGroup(
  path: string,
  footer: Footer,
  index: number,
  names?: readonly string[],
): Promise<RowGroup> {
  const narrow = selectColumns(altered(footer, { row_groups: [footer.row_groups[index]] }), names);
  const extents: { start: number; end: number }[] = [];
  for (const extent of narrow.row_groups[0].columns.map(extentOf)) {
    if (extents.at(-1)?.end === extent.start) extents[extents.length - 1].end = extent.end;
    else extents.push(extent);
  }
  return withFile(path, "r", async (file) => {
    const parts = await Promise.all(extents.map(({ start, end }) => readAt(file, start, end - start)));
    return assemble(narrow, narrow.row_groups[0].columns, parts);
  });
}

/** Only some top-level columns of a row group. */
export function pickColumns(group: RowGroup, names: readonly string[]): RowGroup {
  const narrow = selectColumns(decodeFooter(group.footer), names);
  const { columns } = narrow.row_groups[0];
  return assemble(
    narrow,
    columns,
    columns.map((chunk) => bytesOf(group, chunk)),
  );
}

/** `base`, with the columns that `patch` holds taken from there. */
export function replaceColumns(base: RowGroup, patch: RowGroup): RowGroup {
  const footer = decodeFooter(base.footer);
  const pathOf = (chunk: ColumnChunk): string => JSON.stringify(chunk.meta_data.path_in_schema);
  const patches = new Map(decodeFooter(patch.footer).row_groups[0].columns.map((chunk) => [pathOf(chunk), chunk]));
  const chunks = footer.row_groups[0].columns.map((chunk) => patches.get(pathOf(chunk)) ?? chunk);
  return assemble(
    footer,
    chunks,
    chunks.map((chunk) => bytesOf(patches.has(pathOf(chunk)) ? patch : base, chunk)),
  );
}

function assemble(footer: Footer, columns: ColumnChunk[], parts: Uint8Array[]): RowGroup {
  const group = placedAt(altered(footer.row_groups[0], { columns }), MAGIC.length);
  return {
    rows: Number(group.num_rows),
    data: parts.length === 1 ? parts[0] : Buffer.concat(parts),
    footer: writeStruct(altered(footer, { num_rows: group.num_rows, row_groups: [group], key_value_metadata: null })),
  };
}

/** Narrows the footer of a single row group. */
function selectColumns(footer: Footer, names?: readonly string[]): Footer {
  if (!names) return footer;
  const kept = topLevelColumns(footer).filter(([{ name }]) => names.includes(name));
  const schema = [altered(footer.schema[0], { num_children: kept.length }), ...kept.flat()];
  const [group] = footer.row_groups;
  const keep = (_: unknown, leaf: number): boolean => names.includes(group.columns[leaf].meta_data.path_in_schema[0]);
  const row_groups = [altered(group, { columns: group.columns.filter(keep) })];
  return altered(footer, { schema, row_groups, column_orders: footer.column_orders?.filter(keep) ?? null });
}

function bytesOf({ data }: RowGroup, chunk: ColumnChunk): Uint8Array {
  const { start, end } = extentOf(chunk);
  return data.subarray(start - MAGIC.length, end - MAGIC.length);
}

function extentOf({ meta_data }: ColumnChunk): { start: number; end: number } {
  const start = Number(meta_data.dictionary_page_offset ?? meta_data.data_page_offset);
  return { start, end: start + Number(meta_data.total_compressed_size) };
}
