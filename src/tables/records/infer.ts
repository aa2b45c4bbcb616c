// Schema inference by Spark's rules: each record gets a shape, the shapes are merged, and the result is tidied.
import { failure } from "../../base/errors.js";
import { compareText, formatCount } from "../../base/text.js";
import type { DataType, Field, ScalarKind } from "../../columns/types.js";
import type { XmlElement } from "../../formats/xml/parse.js";
import { forEachMember, hasAttributes, hasChildElements, type Member, textOf, trimmed } from "./members.js";
import type { ReadingOptions } from "./options.js";
import { ScalarReader } from "./scalars.js";

/** Null where nothing but emptiness has been seen. */
export type Shape = null | ScalarKind | { element: Shape } | StructShape;
export type StructShape = Map<string, Shape>;

/** Beyond this, names are probably data, such as ids used as element names. */
const MAX_FIELDS = 10_000;

export class ShapeFinder {
  private readonly scalars: ScalarReader;

  constructor(private readonly options: ReadingOptions) {
    this.scalars = new ScalarReader(options);
  }

  structOf(element: XmlElement): StructShape {
    const struct: StructShape = new Map();
    forEachMember(element, this.options, (name, member) => {
      const shape = this.shapeOf(member);
      struct.set(
        name,
        struct.has(name) ? mergeShapes({ element: shape }, struct.get(name) ?? null, this.options.valueTag) : shape,
      );
    });
    return struct;
  }

  private shapeOf(member: Member): Shape {
    const { options } = this;
    if (typeof member !== "string" && hasChildElements(member)) return this.structOf(member);
    const text = options.trim ? trimmed(textOf(member)) : textOf(member);
    const scalar = text === "" ? null : options.inferTypes ? this.scalars.infer(text) : "string";
    return typeof member !== "string" && hasAttributes(member, options)
      ? this.structOf(member).set(options.valueTag, scalar)
      : scalar;
  }
}

/** May change `a` and reuse parts of `b`. */
export function mergeShapes(a: Shape, b: Shape, valueTag: string): Shape {
  if (a === null || b === null || a === b) return a ?? b;
  if (a instanceof Map && b instanceof Map) return mergeStructs(a, b, valueTag);
  const [elementA, elementB] = [a, b].map((shape) =>
    typeof shape === "object" && "element" in shape ? shape.element : shape,
  );
  if (elementA !== a || elementB !== b) return { element: mergeShapes(elementA, elementB, valueTag) };

  const [struct, scalar] = a instanceof Map ? [a, b] : [b, a];
  if (struct instanceof Map)
    return struct.has(valueTag)
      ? struct.set(valueTag, mergeShapes(struct.get(valueTag) ?? null, scalar, valueTag))
      : "string";
  return [a, b].every((kind) => kind === "int64" || kind === "double") ? "double" : "string";
}

export function mergeStructs(a: StructShape, b: StructShape, valueTag: string): StructShape {
  for (const [name, shape] of b) a.set(name, mergeShapes(a.get(name) ?? null, shape, valueTag));
  if (a.size <= MAX_FIELDS) return a;
  throw failure(
    "input",
    `an element has more differently named children than the limit of ${formatCount(MAX_FIELDS)}`,
    "Give a --schema that reads it as a map.",
  );
}

export function fieldsOf(struct: StructShape): Field[] {
  const fields = [...struct].flatMap(([name, shape]) => {
    const type = typeOf(shape);
    return type && name !== "" ? [{ name, type, nullable: true }] : [];
  });
  return fields.sort((a, b) => compareText(a.name, b.name));
}

function typeOf(shape: Shape): DataType | undefined {
  if (shape === null || typeof shape === "string") return { kind: shape ?? "string" };
  if (shape instanceof Map) {
    const fields = fieldsOf(shape);
    return fields.length > 0 ? { kind: "struct", fields } : undefined;
  }
  const element = typeOf(shape.element);
  return element && { kind: "list", element, containsNull: true };
}
