// Encodes batches of elements as row groups, whatever format they were read from.
import { GEOMETRY_FIELDS } from "../../columns/geometry.js";
import { type Batch, columnNamed, type Field } from "../../columns/types.js";
import { encodeRowGroup } from "../../formats/parquet/encode.js";
import { geometriesOf, locationsOf } from "./geometry.js";
import { indexNodes, type Locations } from "./node-index.js";
import { type ElementType, elementEncoding, elementFields, STORED_FIELDS } from "./options.js";
import type { Decoded, Pass } from "./passes.js";

/** A reader ends a batch when its columns take about this much. */
export const MAX_BATCH_BYTES = 24 * 1024 * 1024;

const GEOMETRY_SOURCES = { node: ["lat", "lon"], way: ["nds"], relation: [] };

/** The columns that a reader must produce for elements of this type, or undefined if it should skip them. */
export function fieldsToRead({ options, types, isIndexing }: Pass, type: ElementType): Field[] | undefined {
  const isWritten = types.includes(type);
  const names = [
    ...(isWritten ? elementFields(options).map(({ name }) => name) : []),
    ...(isWritten && options.geometry ? GEOMETRY_SOURCES[type] : []),
    ...(isIndexing && type === "node" ? ["id", "lat", "lon"] : []),
  ];
  return names.length > 0 ? STORED_FIELDS.filter(({ name }) => names.includes(name)) : undefined;
}

/** Makes one job's result. The reader sets its `hasWays` and `repeatedKeys`. */
export class ElementEncoder {
  readonly decoded: Decoded = { groups: [], chunks: [], hasWays: false, waysWithoutGeometry: 0, repeatedKeys: 0 };

  constructor(private readonly pass: Pass) {}

  /**
   * Keeps no view of `batch`, which has at least the `fieldsToRead`.
   * @param onWays the location of each of `nds`, if the input has its own
   */
  add(type: ElementType, batch: Batch, onWays?: Locations): void {
    const { decoded } = this;
    const { options, types, isIndexing, index } = this.pass;
    if (batch.rows === 0) return;
    const chunk = isIndexing && type === "node" && indexNodes(columnNamed(batch, "id"), locationsOf(batch));
    if (chunk) decoded.chunks.push(chunk);
    if (!types.includes(type)) return;

    const fields = elementFields(options);
    const geometry = options.geometry ? geometriesOf(type, batch, onWays, index) : [];
    if (type === "way") decoded.waysWithoutGeometry += geometry[0]?.valid?.filter((valid) => valid === 0).length ?? 0;
    const stored = fields.filter((field) => !GEOMETRY_FIELDS.includes(field));
    const columns = [...stored.map(({ name }) => columnNamed(batch, name)), ...geometry];
    const group = encodeRowGroup({ rows: batch.rows, fields, columns }, elementEncoding(options));
    decoded.groups.push({ ...group, partition: `type=${type}` });
  }
}
