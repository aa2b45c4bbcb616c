import { plural } from "../../base/text.js";
import { formatIsoTime } from "../../base/time.js";
import type { GeometryType } from "../../columns/geometry.js";
import { OSM_ATTRIBUTION } from "../../dataset/manifest.js";
import { TableWriter } from "../../dataset/table-writer.js";
import { describeGeometry } from "../../formats/parquet/geoparquet.js";
import type { Output, StagedTable } from "../../pipeline/run.js";
import { type ElementOptions, elementFields, TYPE_FIELD } from "./options.js";
import type { Decoded } from "./passes.js";

const ROLL_BYTES = 1_000_000_000;

const GEOMETRY_TYPES: Record<string, GeometryType[]> = {
  "type=node": ["Point"],
  "type=way": ["LineString"],
  "type=relation": [],
};

/** A header tells when the data was current, in milliseconds. */
export type ElementItem = Decoded | { header: { timestamp?: number } };

export async function stageElements(
  items: AsyncIterable<ElementItem>,
  { transaction, meter }: Output,
  options: ElementOptions,
  rollBytes = ROLL_BYTES,
): Promise<StagedTable> {
  const describe = (partition: string) => (options.geometry ? describeGeometry(GEOMETRY_TYPES[partition]) : undefined);
  const writer = new TableWriter(transaction, { rollBytes, describe });
  let [waysWithoutGeometry, repeatedKeys] = [0, 0];
  let timestamp: string | undefined;
  for await (const item of items) {
    if ("header" in item) {
      timestamp = item.header.timestamp === undefined ? undefined : formatIsoTime(item.header.timestamp);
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
      `no geometry for ${plural(waysWithoutGeometry, "way")} with a missing node or fewer than two`,
    repeatedKeys > 0 && `kept the last value of a repeated tag key in ${plural(repeatedKeys, "element")}`,
  ].filter((warning) => warning !== false);
  const counts = options.geometry ? { waysWithoutGeometry } : undefined;
  return {
    files: await writer.finish(),
    columns: elementFields(options),
    partitionColumns: [TYPE_FIELD],
    attribution: OSM_ATTRIBUTION,
    timestamp,
    warnings,
    counts,
  };
}
