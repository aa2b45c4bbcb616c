// Row groups as bytes that can be moved between files without decoding.
import { altered } from "./thrift.js";
import type { ColumnChunk, GroupMetadata } from "./thrift-types.js";

/** The two parts of a Parquet file that contains one row group. */
export interface RowGroup {
  rows: number;
  /** The column chunks, which follow the magic. */
  data: Uint8Array;
  footer: Uint8Array;
}

/** The metadata of chunks that have been laid one after another, starting at `offset`. We write no other offsets. */
export function placedAt(group: GroupMetadata, offset: number): GroupMetadata {
  let next = offset;
  const columns = group.columns.map((chunk) => {
    const { start, length } = extentOf(chunk);
    const { data_page_offset: data, dictionary_page_offset: dictionary } = chunk.meta_data;
    const shift = next - start;
    next += length;
    const meta_data = altered(chunk.meta_data, {
      data_page_offset: data + shift,
      dictionary_page_offset: dictionary === null ? null : dictionary + shift,
    });
    return altered(chunk, { meta_data });
  });
  const size = columns.reduce((sum, chunk) => sum + chunk.meta_data.total_uncompressed_size, 0);
  return altered(group, { columns, total_byte_size: size });
}

export function extentOf({ meta_data }: ColumnChunk): { start: number; length: number } {
  return {
    start: meta_data.dictionary_page_offset ?? meta_data.data_page_offset,
    length: meta_data.total_compressed_size,
  };
}
