// Encodes a batch as a row group. Each leaf column gets one data page (version 1), after its dictionary if it has one.
import type { Batch } from "../../columns/types.js";
import { CODECS, type PageHints } from "./codecs.js";
import type { Encoding } from "./encoding.js";
import { CREATED_BY, MAGIC } from "./footer.js";
import { type Leaf, leavesOf } from "./levels.js";
import { encodePages, type Preference } from "./pages.js";
import type { RowGroup } from "./row-group.js";
import { PARQUET_TYPES, schemaElements } from "./schema.js";
import { ENUMS, type Struct, struct, writeStruct } from "./thrift.js";

export function encodeRowGroup({ rows, fields, columns }: Batch, encoding: Encoding): RowGroup {
  const writer = new ChunkWriter(encoding);
  for (const [index, field] of fields.entries()) {
    for (const leaf of leavesOf(field, columns[index])) writer.writeChunk(leaf);
  }
  const { chunks, parts, uncompressedSize } = writer;
  const footer = struct("FileMetaData", {
    version: 1,
    schema: schemaElements(fields),
    num_rows: rows,
    row_groups: [struct("RowGroup", { columns: chunks, total_byte_size: uncompressedSize, num_rows: rows })],
    created_by: CREATED_BY,
    column_orders: chunks.map(() => struct("ColumnOrder", { TYPE_ORDER: struct("TypeDefinedOrder") })),
  });
  return { rows, data: Buffer.concat(parts), footer: writeStruct(footer) };
}

/** The leaves outside lists and maps whose strings rarely repeat. A dictionary would add two bytes to each. */
export function findUniqueStrings({ fields, columns }: Batch): string[] {
  return fields
    .flatMap((field, index) => [...leavesOf(field, columns[index])])
    .filter((leaf) => leaf.type.kind === "string" && leaf.maxRepetition === 0)
    .filter((leaf) => {
      const { encoding, nulls } = encodePages(leaf, "repeats");
      return encoding === "PLAIN" && nulls < leaf.definitions.length;
    })
    .map(({ path }) => JSON.stringify(path));
}

function preferenceFor({ path }: Leaf, { delta, plain, coordinates, uniqueStrings }: Encoding): Preference {
  if (delta?.includes(path[0])) return "delta";
  if (plain?.includes(path[0]) || coordinates?.includes(path[0])) return "plain";
  return uniqueStrings?.includes(JSON.stringify(path)) ? "plain" : "dictionary";
}

class ChunkWriter {
  readonly parts: Uint8Array[] = [];
  readonly chunks: Struct[] = [];
  uncompressedSize = 0;
  private offset = MAGIC.length;

  constructor(private readonly encoding: Encoding) {}

  writeChunk(leaf: Leaf): void {
    const preference = preferenceFor(leaf, this.encoding);
    const { PLAIN, RLE } = ENUMS.Encoding;
    const { dictionary, data, nulls, bounds, ...pages } = encodePages(leaf, preference);
    const encoding = ENUMS.Encoding[pages.encoding];
    const num_values = leaf.definitions.length;
    const { offset: start, uncompressedSize: sizeBefore } = this;

    if (dictionary) {
      const dictionary_page_header = struct("DictionaryPageHeader", {
        num_values: dictionary.entries,
        encoding: PLAIN,
      });
      this.writePage(dictionary.body, { type: ENUMS.PageType.DICTIONARY_PAGE, dictionary_page_header });
    }
    const data_page_offset = this.offset;
    const data_page_header = struct("DataPageHeader", {
      num_values,
      encoding,
      definition_level_encoding: RLE,
      repetition_level_encoding: RLE,
    });
    const coordinates = this.encoding.coordinates?.includes(leaf.path[0]) ? num_values - nulls : 0;
    this.writePage(data, { type: ENUMS.PageType.DATA_PAGE, data_page_header }, { coordinates });

    const meta_data = struct("ColumnMetaData", {
      type: PARQUET_TYPES[leaf.type.kind].type,
      encodings: dictionary ? [PLAIN, RLE, encoding] : [RLE, encoding],
      path_in_schema: leaf.path,
      codec: CODECS[this.encoding.compression].id,
      num_values,
      total_uncompressed_size: this.uncompressedSize - sizeBefore,
      total_compressed_size: this.offset - start,
      data_page_offset,
      dictionary_page_offset: dictionary && start,
      statistics: struct("Statistics", { null_count: nulls, min_value: bounds?.min, max_value: bounds?.max }),
    });
    this.chunks.push(struct("ColumnChunk", { file_offset: 0, meta_data }));
  }

  private writePage(body: Uint8Array, fields: object, hints?: PageHints): void {
    const { compression, compressionLevel: level } = this.encoding;
    const compressed = CODECS[compression].compress(body, { ...hints, level });
    const header = writeStruct(
      struct("PageHeader", { ...fields, uncompressed_page_size: body.length, compressed_page_size: compressed.length }),
    );
    this.parts.push(header, compressed);
    this.offset += header.length + compressed.length;
    this.uncompressedSize += header.length + body.length;
  }
}
