// Batches to row groups and back, with parquet-wasm. Its objects live until freed or passed by value.
import type * as Parquet from "parquet-wasm";
import { loadCommonJs } from "../base/commonjs.js";
import { type Batch, childTypes, type Field } from "../columns/types.js";
import { fromArrowStream, toArrowStream } from "./arrow.js";
import type { Encoding } from "./encoding.js";
import { asFile, fromFile, type RowGroup } from "./row-group.js";

const parquet = loadCommonJs<typeof Parquet>("parquet-wasm");

/** Above the usual 1 MiB, which a row group's tag values outgrow. */
const MAX_DICTIONARY_BYTES = 4 * 1024 * 1024;

const CODECS = {
  zstd: parquet.Compression.ZSTD,
  snappy: parquet.Compression.SNAPPY,
  gzip: parquet.Compression.GZIP,
  none: parquet.Compression.UNCOMPRESSED,
};

export function encodeRowGroup(batch: Batch, encoding: Encoding): RowGroup {
  const table = parquet.Table.fromIPCStream(toArrowStream(batch));
  return fromFile(parquet.writeParquet(table, writerProperties(batch, encoding)), batch.rows);
}

/** `fields` are those that the row group holds. */
export function decodeRowGroup(
  group: RowGroup,
  fields: readonly Field[],
  rows?: { offset: number; limit: number },
): Batch {
  const table = parquet.readParquet(asFile(group), { batchSize: Math.max(1, group.rows), ...rows });
  return fromArrowStream(table.intoIPCStream(), fields);
}

function writerProperties({ fields, rows }: Batch, encoding: Encoding): Parquet.WriterProperties {
  const { Chunk, None } = parquet.EnabledStatistics;
  let builder = new parquet.WriterPropertiesBuilder()
    .setWriterVersion(parquet.WriterVersion.V1)
    .setCompression(CODECS[encoding.compression])
    .setDictionaryPageSizeLimit(MAX_DICTIONARY_BYTES)
    .setMaxRowGroupSize(Math.max(1, rows))
    .setStatisticsEnabled(encoding.nestedStatistics ? Chunk : None);
  for (const { name, type } of fields) {
    if (childTypes(type).length > 0) continue;
    const isDelta = encoding.delta?.includes(name);
    builder = builder.setColumnStatisticsEnabled(name, type.kind === "binary" ? None : Chunk);
    if (isDelta || encoding.plain?.includes(name)) builder = builder.setColumnDictionaryEnabled(name, false);
    if (isDelta) builder = builder.setColumnEncoding(name, parquet.Encoding.DELTA_BINARY_PACKED);
  }
  return builder.build();
}
