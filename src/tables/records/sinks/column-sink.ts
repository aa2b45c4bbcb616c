// Reading: the sink that checks the values of one field against its type, and builds its column.
import { type DataType, type Field, field, SCALAR_KINDS } from "../../../columns/types.js";
import { type Tape, TOKEN } from "../../../formats/tape/tape.js";
import { type Losses, noteLosses } from "../losses.js";
import { MAX_RECORD_NULLS, namesAreData } from "../names-as-data.js";
import { addDropped, invalidValue, notNullable, wrongKind } from "../record-errors.js";
import { isBlank, isNumeric, type Scalar, trimmed } from "../scalars.js";
import { SEEN } from "../shape.js";
import type { ColumnBuilder } from "./column-builder.js";
import { pathOf, type Sink } from "./sink.js";
import { describeToken, isString, type Values } from "./values.js";

const KINDS = [...SCALAR_KINDS, "decimal", "list", "map", "struct"] as const;
const DAY_MICROS = 86_400e6;

export class ColumnSink implements Sink {
  readonly type: DataType;
  names: Sink["names"];
  /** The bits of `SEEN` for the numbers that were read. */
  private seen = 0;
  readonly kind: DataType["kind"];
  private readonly isNumeric: boolean;
  /** How many columns one null is added to. */
  private readonly width: number = 1;
  private readonly parse: (text: string) => Scalar | undefined;
  /** The sinks of a struct's fields, or the one sink of a list's elements or a map's values. */
  private readonly children: ColumnSink[] = [];
  private readonly byName?: Map<string, ColumnSink>;
  /** The fields that may not be null. They are checked at the struct's end, because the last of a repeated name wins. */
  private readonly required: ColumnSink[] = [];

  constructor(
    readonly builder: ColumnBuilder,
    private readonly values: Values,
    readonly path = "",
    private readonly parent?: ColumnSink,
    private readonly takesNull = true,
  ) {
    const { type, children } = builder;
    this.type = type;
    // A string from another thread is compared letter by letter, and a literal by its address.
    this.kind = KINDS.find((kind) => kind === type.kind) ?? type.kind;
    this.isNumeric = isNumeric(type);
    this.parse = values.scalars.readerFor(type);
    if (type.kind === "struct") {
      const { fields } = type;
      this.children = fields.map(({ name }, at) => new ColumnSink(children[at], values, pathOf(this, name), this));
      for (const child of this.children) this.width += child.width;
      this.byName = new Map(fields.map(({ name }, at) => [name, this.children[at]]));
      this.required = this.children.filter((_, at) => !fields[at].nullable);
    } else if (type.kind === "list" || type.kind === "map") {
      const inner = type.kind === "map" ? `${path}.*` : path;
      this.children = [new ColumnSink(children[children.length - 1], values, inner, this, type.containsNull)];
    }
  }

  field(name: string): Sink | undefined {
    return this.byName?.get(name);
  }

  element(): Sink {
    return this.children[0];
  }

  next(): Sink {
    return this.nextAt(this.parent?.builder.length ?? 0);
  }

  end(): void {
    const { builder, children, required } = this;
    for (let index = 0; index < children.length; index++) children[index].complete(builder.length);
    const missing = required.length > 0 && required.find((each) => each.builder.isLastNull);
    // With --on-error keep, top-level columns are nullable.
    if (missing && (this.parent || this.values.options.onError !== "keep")) throw notNullable(missing.path);
    if (missing) this.values.isCorrupt = true;
    builder.endRow();
  }

  endArray(): void {
    this.builder.endRow();
  }

  /** A key that repeats keeps its first place. */
  addMap<Value>(entries: Iterable<[string, Value]>, add: (sink: Sink, value: Value) => void): void {
    const [keys, inner] = [this.builder.children[0], this.children[0]];
    const byKey = new Map<string, Value[]>();
    for (const [key, value] of entries) if (!byKey.get(key)?.push(value)) byKey.set(key, [value]);
    for (const [key, repeats] of byKey) {
      for (const value of repeats) add(inner.nextAt(keys.length), value);
      inner.complete(keys.length);
      keys.add(key);
    }
    if (byKey.size === 0 && this.values.isXml) this.addNull();
    else this.builder.endRow();
  }

  addText(raw: string, isMarkup = false): void {
    const { trim, nullValue } = this.values.options;
    if (isMarkup && this.kind !== "string") throw wrongKind(this.path, "holds elements", this.type);
    const text = trim && !isMarkup ? trimmed(raw) : raw;
    if (text === nullValue && !isMarkup) this.addNull();
    else if (this.kind === "string") this.builder.add(text);
    else if (text === "" || (nullValue === "" && isBlank(text))) this.addNull();
    else this.addParsed(text, this.parse(text));
  }

  addToken(tape: Tape, token: number): void {
    const kind = tape.kind(token);
    if (kind === TOKEN.null) this.addNull();
    else if (this.kind === "string") this.addString(tape, token, kind);
    else if (kind === TOKEN.object || kind === TOKEN.array)
      throw wrongKind(this.path, `is ${describeToken(kind)}`, this.type);
    else if (!this.addQuickly(tape, token, kind)) this.addScalar(tape, token, kind);
  }

  collectLosses(losses: Losses = new Map()): Losses {
    if (this.seen !== 0) noteLosses(losses, this.path, this.seen, this.type);
    for (const child of this.children) child.collectLosses(losses);
    return losses;
  }

  private nextAt(row: number): Sink {
    if (this.values.isXml && this.kind === "list") return this.children[0];
    if (this.builder.length === row) return this;
    addDropped(this.values.dropped, `${this.path} (all but the last of its repeats)`);
    this.builder.truncate(row);
    return this;
  }

  /** Gives the field a value in this row if it has none yet: the XML elements that were collected, or null. */
  private complete(row: number): void {
    if (this.builder.length > row) return;
    if (this.kind === "list" && this.builder.hasNewElements) this.builder.endRow();
    else this.addNull();
  }

  private addNull(): void {
    if (!this.takesNull) throw notNullable(this.path);
    this.values.nulls += this.width;
    if (this.values.nulls > MAX_RECORD_NULLS) throw namesAreData(this.suspects(), "need too much memory for nulls");
    this.builder.addNull();
  }

  /** The top-level field that contains this one, or all top-level fields if this is one of them. */
  private suspects(): Field[] {
    let outer = this.parent ?? this;
    while (outer.parent?.parent) outer = outer.parent;
    return outer.parent || outer.type.kind !== "struct" ? [field(outer.path, outer.type)] : outer.type.fields;
  }

  /** Any JSON value can be a string: it is then kept as it was written. */
  private addString(tape: Tape, token: number, kind: number): void {
    const { builder, values } = this;
    const [start, end] = [tape.start(token), tape.end(token)];
    if (start === end && values.isCsv) this.addNull();
    else if (isString(kind) && !values.isPlain(tape, token)) {
      const text = values.text(tape, token);
      if (text === null) this.addNull();
      else builder.add(text);
    } else if (kind === TOKEN.escaped) {
      const at = builder.startString(end - start);
      builder.endRow(tape.unescape(token, builder.bytes, at));
    } else builder.addString(tape.bytes, start, end);
  }

  private addQuickly(tape: Tape, token: number, kind: number): boolean {
    const { builder, values } = this;
    const { quick } = values;
    const { bytes } = tape;
    const [start, end] = [tape.start(token), tape.end(token)];
    if (isString(kind) && !values.isPlain(tape, token)) return false;
    if (start === end) this.addNull();
    else if (this.isNumeric) {
      const seen = kind === TOKEN.number || values.isCsv ? quick.number(bytes, start, end, true) : 0;
      if (this.kind === "double" && seen !== 0) builder.addDouble(quick.value);
      else if (this.kind === "int64" && seen & (SEEN.int32 | SEEN.int64)) builder.addInt64(quick.value);
      else if (this.kind === "int32" && seen === SEEN.int32) builder.addInt32(quick.value);
      else return false;
      this.seen |= seen;
    } else if (this.kind === "boolean") {
      if (!(kind === TOKEN.boolean || values.isCsv) || quick.boolean(bytes, start, end) === 0) return false;
      builder.addBoolean(quick.value === 1);
    } else {
      const seen = quick.time(bytes, start, end);
      if (this.kind === "date" && seen === SEEN.date) builder.addInt32(quick.value);
      else if (this.kind !== "timestamp_us" || seen === 0) return false;
      else builder.addInt64(seen === SEEN.date ? quick.value * DAY_MICROS : quick.value);
    }
    return true;
  }

  private addScalar(tape: Tape, token: number, kind: number): void {
    const { isCsv } = this.values;
    const written = isString(kind) ? this.values.text(tape, token) : tape.text(token);
    const text = isCsv && written ? trimmed(written) : written;
    if (!text) {
      this.addNull();
      return;
    }
    if (!isCsv && !this.takesFromJson(kind, text))
      throw wrongKind(this.path, `is ${describeToken(kind)}`, this.type, text);
    const isSeconds = kind === TOKEN.number && this.kind === "timestamp_us";
    const value = isSeconds ? (/^-?\d{1,11}$/.test(text) ? BigInt(text) * 1_000_000n : undefined) : this.parse(text);
    this.addParsed(text, value);
  }

  private addParsed(text: string, value: Scalar | undefined): void {
    if (value === undefined) throw invalidValue(this.path, text, this.type, this.hintFor(text));
    this.builder.add(value);
    if (this.isNumeric) this.seen |= this.values.scalars.lossesOf(text, this.type);
  }

  private hintFor(text: string): string | undefined {
    if (this.isNumeric && this.values.scalars.isInDoubt(text)) return "; --decimal-mark sets how it is read";
    const isPadded = this.values.isXml && (isBlank(text) || this.parse(trimmed(text)) !== undefined);
    return isPadded ? "; --trim would remove its spaces" : undefined;
  }

  /** As in Spark, "1" is not a number and 1 is not a boolean. */
  private takesFromJson(kind: number, text: string): boolean {
    if (kind === TOKEN.boolean) return this.kind === "boolean";
    if (kind === TOKEN.number) return this.isNumeric || this.kind === "timestamp_us";
    if (this.kind === "double" || this.kind === "float") return /^(NaN|[+-]?Infinity)$/.test(text);
    return this.kind === "decimal" || this.kind === "date" || this.kind === "timestamp_us";
  }
}
