// Partition values in folder names, as Hive and Spark write them.

const NULL_VALUE = "__HIVE_DEFAULT_PARTITION__";

function escapeName(text: string): string {
  // Hive's own list, and the characters that Spark adds on Windows, so that a dataset can be moved there.
  return text.replace(/[\p{Cc}"#%'*/:=?\\{[\]^<>|]/gu, (character) =>
    Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
}

/** Like Hive, this does not distinguish an empty string from null. */
export function partitionFolder(column: string, value: string | null): string {
  return `${escapeName(column)}=${value ? escapeName(value) : NULL_VALUE}`;
}

/** The values in `a=1/b=2`, outermost first. */
export function partitionValues(partition: string): (string | null)[] {
  const values = partition === "" ? [] : partition.split("/").map((folder) => folder.slice(folder.indexOf("=") + 1));
  return values.map((value) => (value === NULL_VALUE ? null : decodeURIComponent(value)));
}
