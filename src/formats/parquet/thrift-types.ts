// The parts of Parquet's Thrift structures that are used, under the format's own field names.
import type { Struct } from "./thrift.js";

export interface ColumnChunk {
  meta_data: {
    path_in_schema: string[];
    type: number;
    codec: number;
    num_values: number;
    total_compressed_size: number;
    total_uncompressed_size: number;
    data_page_offset: number;
    dictionary_page_offset: number | null;
    statistics: { min_value: Buffer | string | null; max_value: Buffer | string | null } | null;
  };
}

/** The format's `RowGroup`. */
export interface GroupMetadata extends Struct {
  columns: ColumnChunk[];
  total_byte_size: number;
  num_rows: number;
}

export interface SchemaElement {
  name: string;
  /** The physical type. A group has none. */
  type: number | null;
  num_children: number | null;
}

/** The format's `FileMetaData`. */
export interface Footer extends Struct {
  schema: SchemaElement[];
  num_rows: number;
  column_orders: Struct[];
  row_groups: GroupMetadata[];
  key_value_metadata: Struct[] | null;
  created_by: string | null;
}

export interface PageHeader {
  compressed_page_size: number;
  data_page_header: { num_values: number; encoding: number } | null;
}
