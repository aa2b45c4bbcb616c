// Maps the wanted fields to the columns of a file.
import { abbreviate } from "../../base/text.js";
import { childTypes, type DataType, describeType, type Field } from "../../columns/types.js";
import type { OrcType } from "./tail.js";

/** A column of the file, and the type to read it as. */
export interface Selected extends Pick<OrcType, "kind" | "scale"> {
  id: number;
  /** For messages: `members.role`. */
  path: string;
  type: DataType;
  children: Selected[];
}

/** The file is valid, but is not the expected table. The message describes the difference. */
export class Mismatch extends Error {
  /** The top-level column that does not match. */
  readonly column: string;

  constructor(path: string, message: string) {
    super(message);
    [this.column] = path.split(".");
  }
}

const COMPATIBLE_KINDS: Partial<Record<DataType["kind"], string[]>> = {
  boolean: ["boolean"],
  int64: ["tinyint", "smallint", "int", "bigint"],
  double: ["float", "double", "decimal"],
  timestamp_ms: ["timestamp", "timestamp with local time zone", "date"],
  string: ["string", "varchar", "char", "binary"],
  list: ["array"],
  map: ["map"],
  struct: ["struct"],
};

/** Returns the names in lower case. */
export function columnNames([row]: readonly OrcType[]): string[] {
  return row.fieldNames.map((name) => name.toLowerCase());
}

/** The row, as a struct of `fields`. Names match in any order and letter case. */
export function select(types: readonly OrcType[], fields: readonly Field[]): Selected {
  function match(id: number, path: string, type: DataType): Selected {
    const { kind, scale, subtypes, fieldNames } = types[id];
    if (!COMPATIBLE_KINDS[type.kind]?.includes(kind))
      throw new Mismatch(path, `${path ? `its column ${path}` : "its row"} is ${kind}, not ${describeType(type)}`);
    if (type.kind !== "struct") {
      const children = childTypes(type).map((child, index) => match(subtypes[index], path, child));
      return { id, kind, scale, path, type, children };
    }
    const children = type.fields.map((field) => {
      const inner = path ? `${path}.${field.name}` : field.name;
      const found = subtypes.filter((_, index) => fieldNames[index].toLowerCase() === field.name.toLowerCase());
      if (found.length > 1) throw new Mismatch(inner, `it has ${found.length} columns named ${inner}`);
      if (found.length === 1) return match(found[0], inner, field.type);
      const others = abbreviate(fieldNames.join(", "), 160) || "an empty row";
      throw new Mismatch(inner, `it has no column ${inner}, only ${others}`);
    });
    return { id, kind, path, type, children };
  }
  return match(0, "", { kind: "struct", fields: [...fields] });
}

export function columnIdsOf({ id, children }: Selected): number[] {
  return [id, ...children.flatMap(columnIdsOf)];
}
