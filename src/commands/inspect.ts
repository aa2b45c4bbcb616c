import { listSome, plural } from "../base/text.js";
import { describeType, type Field } from "../columns/types.js";
import { partitionOf } from "../dataset/layout.js";
import { dataTimeOf, type Manifest, totalBytes } from "../dataset/manifest.js";
import { openDataset } from "../dataset/open.js";
import { withStore } from "../storage/open-store.js";
import type { SourceOptions } from "../storage/source.js";
import { summarizeArea } from "../tables/changesets/area/stored.js";
import { storedOptions } from "../tables/changesets/options.js";
import { dataWarnings } from "../tables/changesets/warnings/data-warnings.js";

export interface PartitionFacts {
  /** Its folders, or "" if the dataset is not partitioned. */
  partition: string;
  rows: number;
  bytes: number;
  files: number;
}

export interface Inspection
  extends Pick<Manifest, "table" | "formatVersion" | "writtenAt" | "source" | "options" | "rows" | "skipped"> {
  /** The time up to which the data is current. */
  timestamp: string | null;
  replication: Manifest["replication"] | null;
  files: number;
  bytes: number;
  columns: { name: string; type: string; nullable: boolean; partition: boolean }[];
  partitions: PartitionFacts[];
  attribution: string | null;
  warnings: string[];
}

/** The facts in a dataset's manifest, and warnings about its rows. */
export function inspect(folder: string, access: SourceOptions = {}): Promise<Inspection> {
  return withStore(folder, access, async (store) => {
    const manifest = await openDataset(store, access.signal);
    const [first] = store.remote?.isStatic && manifest.table === "changesets" ? manifest.files : [];
    const lacksRanges = first && (await store.stat(first.path))?.lacksRanges;
    const { warnings, unreadable } = await dataWarnings(
      store,
      lacksRanges ? { ...manifest, files: [] } : manifest,
      access.signal,
    );
    if (lacksRanges) warnings.push("the rows were not checked, because the server does not support range requests");
    if (unreadable.length > 0) {
      const which = `${plural(unreadable.length, "file")} (${listSome(unreadable, 3)})`;
      warnings.push(`could not read ${which}. \`osm-changesets verify\` shows why.`);
    }
    return { ...factsOf(manifest), warnings };
  });
}

function factsOf(manifest: Manifest): Omit<Inspection, "warnings"> {
  const partitions = new Map<string, PartitionFacts>();
  for (const { path, rows, bytes } of manifest.files) {
    const partition = partitionOf(path);
    const sum = partitions.get(partition) ?? { rows: 0, bytes: 0, files: 0 };
    partitions.set(partition, { partition, rows: sum.rows + rows, bytes: sum.bytes + bytes, files: sum.files + 1 });
  }
  const describe = (fields: Field[], partition: boolean): Inspection["columns"] =>
    fields.map(({ name, type, nullable }) => ({ name, type: describeType(type), nullable, partition }));
  const { table, formatVersion, writtenAt, source, rows, skipped, replication = null, attribution = null } = manifest;
  const options = { ...manifest.options };
  const area = options.area ? storedOptions(options).area : undefined;
  if (area) options.area = { ...summarizeArea(area) };
  return {
    ...{ table, formatVersion, writtenAt, source, timestamp: dataTimeOf(manifest), replication, options },
    ...{ rows, files: manifest.files.length, bytes: totalBytes(manifest), skipped },
    columns: [...describe(manifest.columns, false), ...describe(manifest.partitionColumns, true)],
    partitions: [...partitions.values()],
    attribution,
  };
}
