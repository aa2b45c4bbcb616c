// An element to a row of a given schema. A struct's value is an array, in the order of its fields.
import { hasCode } from "../../../base/errors.js";
import type { DataType, Field } from "../../../columns/types.js";
import type { Value } from "../../../columns/values.js";
import type { XmlElement } from "../../../formats/xml/parse.js";
import { addDropped, invalidRecord, invalidValue, notNullable, repeatsOf } from "../faults.js";
import { type Losses, noteLossesOf } from "../losses.js";
import type { ReadingOptions } from "../options.js";
import { isBlank, isNumeric, ScalarReader, trimmed } from "../scalars.js";
import { describeSparkType } from "../spark-schema.js";
import {
  forEachMember,
  hasAttributes,
  hasChildElements,
  innerXml,
  type Member,
  textOf,
  toXml,
  valueTextOf,
} from "./members.js";

/** A field of this name takes the XML of the children that no other field does. */
const WILDCARD = "xs_any";

type Read = (member: Member) => Value;

/** Reads a member into a place that may hold an earlier one of the same name. */
type Assign = (member: Member, earlier: Value | undefined) => Value;

export class RowReader {
  /** What the XML has and the schema has no place for, and how often. */
  readonly dropped = new Map<string, number>();
  readonly losses: Losses = new Map();
  readonly scalars: ScalarReader;
  /** With `onFault`, a top-level field that is at fault is left null and the rest are read. */
  readonly read: (element: XmlElement, onFault?: (isAttribute: boolean) => void) => Value[];

  constructor(
    fields: readonly Field[],
    private readonly options: ReadingOptions,
  ) {
    this.scalars = new ScalarReader(options);
    this.read = this.structReader(fields, "");
  }

  private structReader(
    fields: readonly Field[],
    prefix: string,
  ): (member: Member, onFault?: (isAttribute: boolean) => void) => Value[] {
    const { options } = this;
    const indexes = new Map(fields.map(({ name }, index) => [name, index]));
    const assigns = fields.map(({ name, type }) => this.assigner(type, prefix + name));
    const required = [...fields.keys()].filter((index) => !fields[index].nullable);
    const wildcard = indexes.get(WILDCARD);
    const holdsText = fields.some(({ name, type }) => name === options.valueTag && type.kind === "string");
    // With no field for a child, even an element that is all markup is text: <title lang="en"><i>Emma</i></title>.
    const isAllText =
      options.attributePrefix !== "" &&
      fields.every(({ name }) => name === options.valueTag || name.startsWith(options.attributePrefix));

    return (member, onFault) => {
      const values: (Value | undefined)[] = new Array(fields.length).fill(undefined);
      const text = valueTextOf(member);
      const hasChildren = typeof member !== "string" && hasChildElements(member);
      const hasMarkup = hasChildren && holdsText && (text !== "" || isAllText);
      const take = (name: string, child: Member): void => {
        const index = indexes.get(name);
        try {
          if (index !== undefined) values[index] = assigns[index](child, values[index]);
          else if (wildcard !== undefined && typeof child !== "string")
            values[wildcard] = assigns[wildcard](toXml(child), values[wildcard]);
          else if (!hasMarkup || typeof child === "string") addDropped(this.dropped, prefix + name);
        } catch (error) {
          if (!onFault || !hasCode(error, "invalid-record")) throw error;
          onFault(typeof child === "string" && name !== options.valueTag);
        }
      };
      if (typeof member !== "string") forEachMember(member, options, take);
      if (hasMarkup) take(options.valueTag, innerXml(member));
      else if (text !== "" && hasChildren) addDropped(this.dropped, prefix + options.valueTag);
      else if (!isBlank(text) || (text !== "" && holdsText)) take(options.valueTag, text);

      const missing = required.find((index) => (values[index] ?? null) === null);
      if (missing !== undefined && !onFault) throw notNullable(prefix + fields[missing].name);
      if (missing !== undefined) onFault?.(false);
      return values.map((value) => value ?? null);
    };
  }

  private assigner(type: DataType, path: string): Assign {
    if (type.kind !== "list") {
      const read = this.reader(type, path);
      return (member, earlier) => {
        if (earlier !== undefined) addDropped(this.dropped, repeatsOf(path));
        return read(member);
      };
    }
    const read = this.reader(type.element, path);
    return (member, earlier) => {
      const element = read(member);
      if (element === null && !type.containsNull) throw notNullable(path);
      const list = (earlier ?? []) as Value[];
      list.push(element);
      return list;
    };
  }

  private reader(type: DataType, path: string): Read {
    if (type.kind === "struct") return this.structReader(type.fields, `${path}.`);
    return type.kind === "map" ? this.mapReader(type.value, type.containsNull, path) : this.scalarReader(type, path);
  }

  private mapReader(valueType: DataType, containsNull: boolean, path: string): Read {
    const assign = this.assigner(valueType, `${path}.*`);
    return (member) => {
      const map = new Map<string, Value>();
      if (!isBlank(textOf(member))) addDropped(this.dropped, `${path}.${this.options.valueTag}`);
      if (typeof member === "string") return null;
      forEachMember(member, this.options, (key, child) => {
        const value = assign(child, map.get(key));
        if (value === null && !containsNull) throw notNullable(`${path}.${key}`);
        map.set(key, value);
      });
      return map.size > 0 ? map : null;
    };
  }

  private scalarReader(type: DataType, path: string): Read {
    const { options } = this;
    const isString = type.kind === "string";
    const isNumber = isNumeric(type);
    const parse = this.scalars.readerFor(type);
    return (member) => {
      if (typeof member !== "string") {
        if (hasAttributes(member, options))
          forEachMember({ ...member, children: [] }, options, (name) => addDropped(this.dropped, `${path}.${name}`));
        if (hasChildElements(member)) {
          if (isString) return innerXml(member);
          throw invalidRecord(`${path} holds elements, and the schema has it as ${describeSparkType(type)}`, {
            attribute: path,
          });
        }
      }
      const text = options.trim ? trimmed(textOf(member)) : textOf(member);
      if (text === options.nullValue) return null;
      if (isString) return text;
      if (text === "" || (options.nullValue === "" && isBlank(text))) return null;
      const value = parse(text);
      if (value !== undefined && isNumber) noteLossesOf(this.losses, path, text, type, this.scalars);
      if (value !== undefined) return value;
      const isPadded = parse(trimmed(text)) !== undefined || isBlank(text);
      throw invalidValue(path, text, type, isPadded ? "; --trim would remove its spaces" : undefined);
    };
  }
}
