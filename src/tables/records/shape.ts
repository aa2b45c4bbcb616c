// What inference has seen of a field, in any format. Shapes only grow, so the order of the records does not matter.

/** The kinds of value, and other facts about a value, as bits. */
export const SEEN = {
  int32: 1 << 0,
  int64: 1 << 1,
  /** A whole number beyond 64 bits. */
  huge: 1 << 2,
  fraction: 1 << 3,
  boolean: 1 << 4,
  date: 1 << 5,
  timestamp: 1 << 6,
  text: 1 << 7,
  /** A number whose comma or point could be read in two ways. */
  doubtful: 1 << 8,
  /** Whitespace, which is text unless the field turns out to be a struct. */
  blank: 1 << 9,
  leadingZero: 1 << 10,
  /** A number that a double cannot hold. */
  inexact: 1 << 11,
  /** A point that was read as a decimal one, and would group thousands if the table has decimal commas. */
  groupingPoint: 1 << 12,
  decimalComma: 1 << 13,
  /** In XML: text between child elements, a name that repeats, and an attribute. */
  markup: 1 << 14,
  repeat: 1 << 15,
  attribute: 1 << 16,
  /** In XML: an element with attributes and no children, which has a value even if that is empty. */
  leaf: 1 << 17,
  /** In XML: a single space between child elements, which is part of the text if the field has text elsewhere. */
  wordSpace: 1 << 18,
  plusSign: 1 << 19,
  /** A number such as 12E3, which no program writes. */
  codeLike: 1 << 20,
  /** In CSV: a mark that can only start a fraction, and a point that may group thousands, as in 1.250. */
  provenComma: 1 << 21,
  provenPoint: 1 << 22,
  ambiguousPoint: 1 << 23,
  /** An ambiguous point in a file that gives little reason to expect decimal points. */
  weakPoint: 1 << 24,
  /** Numbers such as 3.1 and 3.10. Prices are written in one of the two ways, and versions in both. */
  pointOne: 1 << 25,
  pointTen: 1 << 26,
  /** A doubtful number that has a comma. */
  doubtfulComma: 1 << 27,
  /** A value that matches --date-format or --timestamp-format. */
  datePattern: 1 << 28,
  timestampPattern: 1 << 29,
} as const;

export interface Shape {
  seen: number;
  /** The length of the longest huge number. */
  digits: number;
  /** How many of the values were structs. */
  structs: number;
  fields: Map<string, Shape> | undefined;
  /** The shape of a JSON array's elements. */
  element: Shape | undefined;
  /** With --date-format or --timestamp-format, an example of a value that is neither a date nor a time. */
  unmatched: string | undefined;
}

export function emptyShape(): Shape {
  return { seen: 0, digits: 0, structs: 0, fields: undefined, element: undefined, unmatched: undefined };
}

export function fieldShape(struct: Shape, name: string): Shape {
  struct.fields ??= new Map();
  const shape = struct.fields.get(name) ?? emptyShape();
  struct.fields.set(name, shape);
  return shape;
}

export function mergeShape(into: Shape, { seen, digits, structs, fields, element, unmatched }: Shape): Shape {
  into.seen |= seen;
  into.unmatched ??= unmatched;
  into.digits = Math.max(into.digits, digits);
  into.structs += structs;
  if (element) into.element = mergeShape(into.element ?? emptyShape(), element);
  if (fields) into.fields ??= new Map();
  for (const [name, shape] of fields ?? []) mergeShape(fieldShape(into, name), shape);
  return into;
}

/** How many fields a shape has at all levels, and how many values and nulls are in their columns. */
export function sizeOf({ structs, fields, element }: Shape, parentRows = 0): { fields: number; cells: number } {
  const rows = Math.max(parentRows, structs);
  const size = element ? sizeOf(element) : { fields: 0, cells: 0 };
  for (const child of fields?.values() ?? []) {
    const inner = sizeOf(child, rows);
    size.fields += 1 + inner.fields;
    size.cells += rows + inner.cells;
  }
  return size;
}
