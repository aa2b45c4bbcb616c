// The parts of parquetjs-lite that are used: Parquet's Thrift types, under the format's own names.
declare module "parquetjs-lite/gen-nodejs/parquet_types.js" {
  namespace types {
    /** Read as an Int64 object, which `Number` converts. A number may be written in its place. */
    type I64 = { valueOf(): number };
    interface Struct {
      write(protocol: object): void;
    }
    interface Statistics {
      min_value: Buffer | string | null;
      max_value: Buffer | string | null;
    }
    interface ColumnMetaData {
      path_in_schema: string[];
      total_compressed_size: I64;
      total_uncompressed_size: I64;
      data_page_offset: I64;
      index_page_offset: I64 | null;
      dictionary_page_offset: I64 | null;
      statistics: Statistics | null;
    }
    interface ColumnChunk {
      file_offset: I64;
      meta_data: ColumnMetaData;
      offset_index_offset: I64 | null;
      offset_index_length: number | null;
      column_index_offset: I64 | null;
      column_index_length: number | null;
    }
    interface SchemaElement {
      name: string;
      num_children: number | null;
    }
    class RowGroup implements Struct {
      columns: ColumnChunk[];
      total_byte_size: I64;
      num_rows: I64;
      write(protocol: object): void;
    }
    class KeyValue {
      constructor(fields: { key: string; value: string });
      key: string;
      value: string | null;
    }
    class FileMetaData implements Struct {
      version: number;
      schema: SchemaElement[];
      num_rows: I64;
      row_groups: RowGroup[];
      key_value_metadata: KeyValue[] | null;
      created_by: string | null;
      column_orders: object[] | null;
      write(protocol: object): void;
    }
  }
  export default types;
}

declare module "parquetjs-lite/lib/util.js" {
  const util: { decodeThrift(target: object, bytes: Buffer): number };
  export default util;
}

declare module "parquetjs-lite/modules/thrift-lite/index.js" {
  const thrift: { TCompactProtocol: new (transport: { write(bytes: Uint8Array): void }) => object };
  export default thrift;
}
