// Warnings about things that are valid in a dataset, but cause problems in other programs.
import { listSome } from "../../base/text.js";
import type { DataType, Field } from "../../columns/types.js";
import { partitionValues } from "../../dataset/hive.js";
import { partitionOf } from "../../dataset/layout.js";
import type { WrittenFile } from "../../dataset/writing/table-writer.js";
import type { RecordTable } from "./table.js";

export function pitfallsOf({ all, partition }: RecordTable, files: readonly WrittenFile[]): string[] {
  const twins = caseTwins(all, "");
  return [
    twins.length > 0 && `DuckDB and Spark ignore letter case, and so confuse these fields: ${listSome(twins)}`,
    /^[_.]/.test(partition?.name ?? "") &&
      "pyarrow and pandas skip folders whose names start with _ or a dot, as these partitions do",
    files.some(({ entry }) => partitionValues(partitionOf(entry.path)).includes(null)) &&
      `pandas cannot read a folder with a null partition, and some rows have no ${partition?.name}`,
  ].filter((warning) => warning !== false);
}

/** The paths of fields that differ from a sibling in letter case alone. */
function caseTwins(fields: readonly Field[], prefix: string): string[] {
  const counts = new Map<string, number>();
  for (const { name } of fields) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return fields.flatMap(({ name, type }) => [
    ...(counts.get(name.toLowerCase()) === 1 ? [] : [prefix + name]),
    ...caseTwins(fieldsWithin(type), `${prefix}${name}.`),
  ]);
}

function fieldsWithin(type: DataType): readonly Field[] {
  if (type.kind === "list") return fieldsWithin(type.element);
  if (type.kind === "map") return fieldsWithin(type.value);
  return type.kind === "struct" ? type.fields : [];
}
