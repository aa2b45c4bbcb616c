// A row group on disk. It is plain data, so any thread can read it, and its columns can be exchanged
// without moving a byte.

import { closeSync, openSync, readSync } from "node:fs";
import { damage, failure, reasonOf, systemCode } from "../../base/errors.js";
import type { Field } from "../../columns/types.js";
import type { RangedFile } from "../../storage/store.js";
import { CREATED_BY, decodeFooter, MAGIC } from "./footer.js";
import { extentOf, placedAt, type RowGroup } from "./row-group.js";
import { schemaElements } from "./schema.js";
import { altered, writeStruct } from "./thrift.js";
import type { ColumnChunk, Footer, GroupMetadata } from "./thrift-types.js";

export interface GroupLocation {
  rows: number;
  /** The footer of a file with only this row group. */
  footer: Uint8Array;
  /** Where each column chunk is, and its bytes if they have been fetched. */
  chunks: { path: string; start: number; length: number; bytes?: Uint8Array }[];
}

/** One of the row groups of the file at `path`. */
export function locateInFile(path: string, footer: Footer, group: GroupMetadata): GroupLocation {
  const chunks = group.columns.map((chunk) => ({ path, ...extentOf(chunk) }));
  return assemble(footer, group, chunks);
}

/** Locates a row group whose data is the entire content of the file at `path`. */
export function locateAlone(path: string, { rows, footer }: RowGroup): GroupLocation {
  const extents = decodeFooter(footer).row_groups[0].columns.map(extentOf);
  const chunks = extents.map(({ start, length }) => ({ path, start: start - MAGIC.length, length }));
  // The footer is copied, because it may share a buffer with the data, which would then stay in memory.
  return { rows, footer: new Uint8Array(footer), chunks };
}

export function locateInMemory(group: RowGroup): GroupLocation {
  const location = locateAlone("", group);
  for (const chunk of location.chunks) chunk.bytes = group.data.subarray(chunk.start, chunk.start + chunk.length);
  return location;
}

/** Returns `base`, with the columns that `patch` contains replaced by those of `patch`. */
export function replaceColumns(base: GroupLocation, patch: GroupLocation): GroupLocation {
  const footer = decodeFooter(base.footer);
  const [group] = footer.row_groups;
  const patches = decodeFooter(patch.footer).row_groups[0].columns;
  const pathOf = (chunk: ColumnChunk): string => JSON.stringify(chunk.meta_data.path_in_schema);
  const found = group.columns.map((chunk) => patches.findIndex((each) => pathOf(each) === pathOf(chunk)));
  const columns = found.map((index, leaf) => patches[index] ?? group.columns[leaf]);
  const chunks = found.map((index, leaf) => patch.chunks[index] ?? base.chunks[leaf]);
  return assemble(footer, altered(group, { columns }), chunks);
}

/** A group with these fields. Each column comes from the first of the groups that has it. */
export function joinColumns(fields: readonly Field[], groups: readonly GroupLocation[]): GroupLocation {
  const footers = groups.map(({ footer }) => decodeFooter(footer));
  const leavesByGroup = footers.map(({ row_groups }, index) =>
    row_groups[0].columns.map((column, leaf) => ({ column, chunk: groups[index].chunks[leaf] })),
  );
  const leaves = fields.flatMap(({ name }) => {
    const found = leavesByGroup.map((all) => all.filter(({ column }) => column.meta_data.path_in_schema[0] === name));
    return found.find(({ length }) => length > 0) ?? [];
  });
  const [footer] = footers;
  return assemble(
    altered(footer, { schema: schemaElements(fields), column_orders: leaves.map(() => footer.column_orders[0]) }),
    altered(footer.row_groups[0], { columns: leaves.map(({ column }) => column) }),
    leaves.map(({ chunk }) => chunk),
  );
}

/** The group with some top-level columns fetched from `file`, which need not be on this machine. */
export async function fetchColumns(group: GroupLocation, file: RangedFile, names: string[]): Promise<GroupLocation> {
  const { columns } = decodeFooter(group.footer).row_groups[0];
  const chunks = group.chunks.map(async (chunk, leaf) => {
    if (!names.includes(columns[leaf].meta_data.path_in_schema[0])) return chunk;
    const end = chunk.start + chunk.length;
    if (chunk.start < 0 || chunk.length < 0 || end > file.size)
      throw damage("a row group is outside the file", file.label);
    return { ...chunk, bytes: await file.read({ start: chunk.start, end }) };
  });
  return { ...group, chunks: await Promise.all(chunks) };
}

function assemble(footer: Footer, group: GroupMetadata, chunks: GroupLocation["chunks"]): GroupLocation {
  const alone = altered(footer, {
    num_rows: group.num_rows,
    row_groups: [placedAt(group, MAGIC.length)],
    key_value_metadata: null,
    created_by: CREATED_BY,
  });
  return { rows: group.num_rows, footer: writeStruct(alone), chunks };
}

/** Reuses one buffer, because allocating memory for each row group would cost more than the reading. */
export class GroupReader {
  private buffer = new Uint8Array(0);

  /** Returns the chunks, concatenated. They are valid until the next call. */
  read(chunks: GroupLocation["chunks"]): Uint8Array {
    const size = chunks.reduce((sum, { length }) => sum + length, 0);
    if (this.buffer.length < size) this.buffer = new Uint8Array(2 * size);
    let at = 0;
    for (const { path, start, length, bytes } of chunks) {
      if (bytes) this.buffer.set(bytes, at);
      else readInto(this.buffer.subarray(at, at + length), path, start);
      at += length;
    }
    return this.buffer.subarray(0, size);
  }
}

function readInto(target: Uint8Array, path: string, position: number): void {
  try {
    const file = openSync(path, "r");
    try {
      if (readSync(file, target, 0, target.byteLength, position) !== target.byteLength)
        throw new Error("it is truncated");
    } finally {
      closeSync(file);
    }
  } catch (error) {
    const problem = `cannot read ${path}: ${reasonOf(error)}`;
    throw systemCode(error) ? failure("dataset", problem) : damage(problem);
  }
}
