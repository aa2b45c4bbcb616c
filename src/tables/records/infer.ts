// From what was seen to a schema, by the rules that Spark has for each format.
import { compareText, listSome } from "../../base/text.js";
import { type DataType, type Field, field } from "../../columns/types.js";
import { type Losses, lossWarnings, NAME_MARK, noteLosses } from "./losses.js";
import type { Family, ReadingOptions } from "./options.js";
import { patternWarnings, type TypedColumn } from "./patterns.js";
import { emptyShape, mergeShape, SEEN, type Shape } from "./shape.js";

const NUMBER = SEEN.int32 | SEEN.int64 | SEEN.huge | SEEN.fraction;
const TIME = SEEN.date | SEEN.timestamp;
const VALUE = NUMBER | TIME | SEEN.boolean | SEEN.text | SEEN.doubtful;
const MAX_PRECISION = 38;
/** What Spark allows for a long that meets a decimal. */
const LONG_PRECISION = 20;
const STRING: DataType = { kind: "string" };

export function schemaOf(row: Shape, family: Family, options: ReadingOptions): { fields: Field[]; warnings: string[] } {
  const { valueTag } = options;
  const members = new Map(row.fields);
  const typer = new Typer(family, valueTag, doubtfulBits([...members.values()]));
  if (row.seen & VALUE) members.set(valueTag, ownTextOf(row, members.get(valueTag)));
  return {
    fields: typer.fieldsOf(members, ""),
    warnings: [...typer.warnings(), ...patternWarnings(typer.scalars, options)],
  };
}

/** The kinds of number that stay text in a table, because its other columns put their comma or point in doubt. */
function doubtfulBits(columns: readonly Shape[]): number {
  const hasDecimalCommas = columns.some(({ seen }) => seen & SEEN.decimalComma);
  const hasDoubtfulCommas = columns.some(({ seen }) => seen & SEEN.doubtfulComma && !(seen & SEEN.text));
  return SEEN.doubtful | (hasDecimalCommas ? SEEN.groupingPoint : 0) | (hasDoubtfulCommas ? SEEN.decimalComma : 0);
}

class Typer {
  readonly scalars: TypedColumn[] = [];
  private readonly losses: Losses = new Map();
  private readonly doubtful: string[] = [];

  constructor(
    private readonly family: Family,
    private readonly valueTag: string,
    private readonly doubtfulBits: number,
  ) {}

  fieldsOf(members: ReadonlyMap<string, Shape>, prefix: string): Field[] {
    const named = [...members].filter(([name]) => name !== "");
    if (this.family !== "CSV") named.sort(([a], [b]) => compareText(a, b));
    return named.flatMap(([name, shape]) => {
      const type = this.typeOf(shape, prefix + name);
      return type ? [field(name, type)] : [];
    });
  }

  warnings(): string[] {
    const { doubtful } = this;
    return [
      ...lossWarnings(this.losses),
      doubtful.length > 0 &&
        `these columns stay text, because a comma or point in their numbers can be read in two ways: ${listSome(doubtful, 50)}. ${NAME_MARK}`,
    ].filter((warning) => warning !== false);
  }

  /** Undefined for a struct with no fields, and for an array of those. */
  private typeOf(shape: Shape, path: string): DataType | undefined {
    if (shape.seen & SEEN.repeat) return listOf(this.typeOf({ ...shape, seen: shape.seen & ~SEEN.repeat }, path));
    const { seen, fields, element } = shape;
    if (element) return fields || seen & VALUE ? STRING : listOf(this.typeOf(element, path));
    if (!fields) {
      const type = this.scalarOf(shape, path);
      this.scalars.push({ path, shape, type });
      return type;
    }
    const members = this.family === "XML" ? this.membersOf(shape, fields) : seen & VALUE ? undefined : fields;
    if (!members) return STRING;
    const inner = this.fieldsOf(members, `${path}.`);
    return inner.length > 0 ? { kind: "struct", fields: inner } : undefined;
  }

  /** The fields of an XML element, with a field for its own text. Undefined if it is text and nothing else. */
  private membersOf(shape: Shape, fields: Map<string, Shape>): Map<string, Shape> | undefined {
    const { seen } = shape;
    const { valueTag } = this;
    const attributes = [...fields].filter(([, each]) => each.seen & SEEN.attribute);
    if (!(seen & VALUE)) {
      // Readers that ignore letter case would take a value that is always null for the attribute `value`.
      const clashes = [...fields.keys()].some((name) => name.toLowerCase() === valueTag.toLowerCase());
      if (clashes || !(seen & SEEN.leaf)) return fields;
    } else if (attributes.length === 0) return undefined;
    // Inline markup is part of the text, and no field of its own.
    const hasMarkup = seen & SEEN.markup || (seen & SEEN.wordSpace && seen & SEEN.text);
    const members = new Map(hasMarkup ? attributes : fields);
    return members.set(valueTag, ownTextOf(shape, members.get(valueTag)));
  }

  private scalarOf(shape: Shape, path: string): DataType {
    const kinds = shape.seen & (VALUE | SEEN.blank);
    const isOnly = (allowed: number): boolean => kinds !== 0 && (kinds & ~allowed) === 0;
    if (isOnly(SEEN.boolean)) return { kind: "boolean" };
    if (isOnly(SEEN.date)) return { kind: "date" };
    if (isOnly(this.family === "CSV" ? TIME : SEEN.timestamp)) return { kind: "timestamp_us" };
    if (!isOnly(NUMBER | SEEN.doubtful)) return STRING;
    if (shape.seen & this.doubtfulBits) {
      this.doubtful.push(path);
      return STRING;
    }
    const type = this.numberOf(shape);
    noteLosses(this.losses, path, shape.seen, type);
    return type;
  }

  private numberOf({ seen, digits }: Shape): DataType {
    if (seen & SEEN.fraction) return { kind: "double" };
    const long = this.family === "CSV" ? SEEN.int64 : SEEN.int32 | SEEN.int64;
    if (!(seen & SEEN.huge)) return { kind: seen & long ? "int64" : "int32" };
    if (this.family === "XML" || digits > MAX_PRECISION) return { kind: "double" };
    return { kind: "decimal", precision: Math.max(digits, seen & long ? LONG_PRECISION : 0), scale: 0 };
  }
}

/** The shape of an XML element's own text, merged with that of a child that has the value tag as its name. */
function ownTextOf({ seen, digits, unmatched }: Shape, child = emptyShape()): Shape {
  return mergeShape({ ...emptyShape(), seen: seen & ~SEEN.blank, digits, unmatched }, child);
}

function listOf(element: DataType | undefined): DataType | undefined {
  return element && { kind: "list", element, containsNull: true };
}
