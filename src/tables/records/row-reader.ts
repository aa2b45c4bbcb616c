// An element to a row of a given schema. A struct's value is an array, in the order of its fields.
import { hasCode } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import type { DataType, Field } from "../../columns/types.js";
import type { Value } from "../../columns/values.js";
import type { XmlElement } from "../../formats/xml/parse.js";
import {
  forEachMember,
  hasAttributes,
  hasChildElements,
  invalidRecord,
  isBlank,
  type Member,
  textOf,
  toXml,
  trimmed,
} from "./members.js";
import type { ReadingOptions } from "./options.js";
import { ScalarReader } from "./scalars.js";
import { describeSparkType } from "./spark-schema.js";

/** A field of this name takes the XML of the children that no other field does. */
const WILDCARD = "xs_any";
const MAX_DROPPED_NAMES = 200;
const FORMAT_HINTS: Partial<Record<DataType["kind"], string>> = {
  date: "; --date-format takes another form",
  timestamp_us: "; --timestamp-format takes another form",
};

type Read = (member: Member) => Value;

/** Reads a member into a place that may hold an earlier one of the same name. */
type Assign = (member: Member, earlier: Value | undefined) => Value;

export function addDropped(dropped: Map<string, number>, name: string, count = 1): void {
  if (dropped.has(name) || dropped.size < MAX_DROPPED_NAMES) dropped.set(name, (dropped.get(name) ?? 0) + count);
}

export class RowReader {
  /** What the XML has and the schema has no place for, and how often. */
  readonly dropped = new Map<string, number>();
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
    // Inference does not look at text between children, so only a string is sure to hold it.
    const takesMixedText = fields.some(({ name, type }) => name === options.valueTag && type.kind === "string");

    return (member, onFault) => {
      const values: (Value | undefined)[] = new Array(fields.length).fill(undefined);
      const take = (name: string, child: Member): void => {
        const index = indexes.get(name);
        try {
          if (index !== undefined) values[index] = assigns[index](child, values[index]);
          else if (wildcard !== undefined && typeof child !== "string")
            values[wildcard] = assigns[wildcard](toXml(child), values[wildcard]);
          else addDropped(this.dropped, prefix + name);
        } catch (error) {
          if (!onFault || !hasCode(error, "invalid-record")) throw error;
          onFault(typeof child === "string" && name !== options.valueTag);
        }
      };
      if (typeof member !== "string") forEachMember(member, options, take);
      const text = textOf(member);
      const isMixed = text !== "" && typeof member !== "string" && hasChildElements(member);
      if (isMixed && !takesMixedText) addDropped(this.dropped, prefix + options.valueTag);
      else if (text !== "" && (!isBlank(text) || indexes.has(options.valueTag))) take(options.valueTag, text);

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
        if (earlier !== undefined) addDropped(this.dropped, `${path} (all but the last of its repeats)`);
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
    const parse = this.scalars.readerFor(type);
    return (member) => {
      if (typeof member !== "string") {
        if (hasAttributes(member, options))
          forEachMember({ ...member, children: [] }, options, (name) => addDropped(this.dropped, `${path}.${name}`));
        if (hasChildElements(member)) {
          if (isString) return member.children.map(toXml).join("");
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
      if (value !== undefined) return value;
      const hint =
        parse(trimmed(text)) !== undefined || isBlank(text)
          ? "; --trim would remove its spaces"
          : (FORMAT_HINTS[type.kind] ?? "");
      throw invalidRecord(`${path}: "${abbreviate(text)}" is not a valid ${describeSparkType(type)}${hint}`, {
        attribute: path,
        value: text,
      });
    };
  }
}

function notNullable(path: string): Error {
  return invalidRecord(`${path} is missing or null, and the schema does not allow that`, { attribute: path });
}
