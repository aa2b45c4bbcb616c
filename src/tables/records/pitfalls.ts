// Warnings about things that are valid in a dataset, but cause problems in other programs.
import { listSome } from "../../base/text.js";
import type { DataType, Field } from "../../columns/types.js";
import { partitionValues } from "../../dataset/hive.js";
import type { RecordTable } from "./table.js";

export function pitfallsOf({ all, partition }: RecordTable, partitions: readonly string[]): string[] {
  const twins = twinFields(all, "");
  const folders = [...caseTwins(partitions)];
  return [
    twins.length > 0 && `DuckDB and Spark ignore letter case, and so confuse these fields: ${listSome(twins)}`,
    folders.length > 0 && `a copy of the dataset on Windows or macOS would merge these folders: ${listSome(folders)}`,
    /^[_.]/.test(partition?.name ?? "") &&
      "pyarrow and pandas skip folders whose names start with _ or a dot, as these partitions do",
    partitions.some((folder) => partitionValues(folder).includes(null)) &&
      `pandas cannot read a folder with a null partition, and some rows have no ${partition?.name}`,
  ].filter((warning) => warning !== false);
}

/** The names that differ from another in letter case alone. */
function caseTwins(names: readonly string[]): Set<string> {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return new Set(names.filter((name) => counts.get(name.toLowerCase()) !== 1));
}

/** The paths of fields that differ from a sibling in letter case alone. */
function twinFields(fields: readonly Field[], prefix: string): string[] {
  const twins = caseTwins(fields.map(({ name }) => name));
  return fields.flatMap(({ name, type }) => [
    ...(twins.has(name) ? [prefix + name] : []),
    ...twinFields(fieldsWithin(type), `${prefix}${name}.`),
  ]);
}

function fieldsWithin(type: DataType): readonly Field[] {
  if (type.kind === "list") return fieldsWithin(type.element);
  if (type.kind === "map") return fieldsWithin(type.value);
  return type.kind === "struct" ? type.fields : [];
}
