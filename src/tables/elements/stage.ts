import { abbreviate, plural, printable } from "../../base/text.js";
import { formatIsoTime } from "../../base/time.js";
import type { GeometryType } from "../../columns/geometry.js";
import { OSM_ATTRIBUTION } from "../../dataset/manifest.js";
import { TableWriter } from "../../dataset/writing/table-writer.js";
import { describeGeometry } from "../../formats/parquet/geoparquet.js";
import type { Output, StagedTable } from "../../pipeline/run.js";
import { type ElementOptions, elementFields, TYPE_FIELD } from "./options.js";
import type { Decoded } from "./passes.js";

const ROLL_BYTES = 1_000_000_000;
const MAX_NAMED_TYPES = 5;

const GEOMETRY_TYPES: Record<string, GeometryType[]> = {
  "type=node": ["Point"],
  "type=way": ["LineString"],
  "type=relation": [],
};

/** A header states when the data was current, in milliseconds. */
export type ElementItem = Decoded | { header: { timestamp?: number } } | { unknownType: string };

export async function stageElements(
  items: AsyncIterable<ElementItem>,
  { transaction, meter }: Output,
  options: ElementOptions,
  rollBytes = ROLL_BYTES,
): Promise<StagedTable> {
  const describe = (partition: string) => (options.geometry ? describeGeometry(GEOMETRY_TYPES[partition]) : undefined);
  const writer = new TableWriter(transaction, { rollBytes, describe });
  let [waysWithoutGeometry, repeatedKeys] = [0, 0];
  let [headers, unknownBlobs] = [0, 0];
  const unknownTypes = new Set<string>();
  // Joined files are only as current as the oldest, and NaN stays if one does not say.
  let oldest = Infinity;
  for await (const item of items) {
    if ("header" in item) {
      headers++;
      oldest = Math.min(oldest, item.header.timestamp ?? Number.NaN);
      continue;
    }
    if ("unknownType" in item) {
      unknownBlobs++;
      if (unknownTypes.size < MAX_NAMED_TYPES) unknownTypes.add(`"${printable(abbreviate(item.unknownType, 40))}"`);
      continue;
    }
    for (const group of item.groups) {
      await writer.append(group);
      meter.addRows(group.rows);
    }
    waysWithoutGeometry += item.waysWithoutGeometry;
    repeatedKeys += item.repeatedKeys;
  }
  const warnings = [
    waysWithoutGeometry > 0 &&
      `no geometry for ${plural(waysWithoutGeometry, "way")} with a missing node or fewer than two nodes`,
    repeatedKeys > 0 && `kept the last value of a repeated tag key in ${plural(repeatedKeys, "element")}`,
    headers > 1 &&
      `the input is ${plural(headers, "file")} joined; an element that is in several of them has a row for each`,
    unknownBlobs > 0 && `skipped ${plural(unknownBlobs, "blob")} of an unknown type: ${[...unknownTypes].join(", ")}`,
  ].filter((warning) => warning !== false);
  const counts = options.geometry ? { waysWithoutGeometry } : undefined;
  return {
    files: await writer.finish(),
    columns: elementFields(options),
    partitionColumns: [TYPE_FIELD],
    attribution: OSM_ATTRIBUTION,
    timestamp: Number.isFinite(oldest) ? formatIsoTime(oldest) : undefined,
    warnings,
    counts,
  };
}
