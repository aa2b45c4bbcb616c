// A value of JSON or CSV into the column of its field.
import type { DataType, Field } from "../../../columns/types.js";
import { STEP, type Tape, TOKEN } from "../../../formats/tape.js";
import { addDropped, invalidRecord, invalidValue, notNullable, repeatsOf } from "../faults.js";
import { type Losses, noteLossesOf } from "../losses.js";
import { isNumeric, type Scalar, trimmed } from "../scalars.js";
import { SEEN } from "../shape.js";
import { describeSparkType } from "../spark-schema.js";
import type { ColumnBuilder } from "./column-builder.js";
import { type Cell, StructReader } from "./struct-reader.js";
import { describeToken, isString, type Values } from "./values.js";

export interface Context {
  values: Values;
  dropped: Map<string, number>;
  losses: Losses;
}

const DAY_MICROS = 86_400e6;

class CellReader implements Cell {
  private readonly kind: DataType["kind"];
  private readonly isNumeric: boolean;
  private readonly values: Values;
  private readonly parse: (text: string) => Scalar | undefined;
  private readonly struct?: StructReader;
  /** For a list's elements, or a map's values. */
  private readonly inner?: CellReader;

  constructor(
    readonly builder: ColumnBuilder,
    private readonly nullable: boolean,
    readonly path: string,
    private readonly context: Context,
  ) {
    const { type, children } = builder;
    this.kind = type.kind;
    this.isNumeric = isNumeric(type);
    this.values = context.values;
    this.parse = context.values.scalars.readerFor(type);
    this.struct = type.kind === "struct" ? structReader(type.fields, children, `${path}.`, context) : undefined;
    this.inner =
      type.kind === "list" || type.kind === "map"
        ? new CellReader(
            children[children.length - 1],
            type.containsNull,
            type.kind === "map" ? `${path}.*` : path,
            context,
          )
        : undefined;
  }

  read(tape: Tape, token: number): void {
    const kind = tape.kind(token);
    if (kind === TOKEN.null) this.readNull();
    else if (this.kind === "string") this.readString(tape, token, kind);
    else if (kind === TOKEN.object || kind === TOKEN.array) this.readNested(tape, token, kind);
    else if (!this.readQuickly(tape, token, kind)) this.readScalar(tape, token, kind);
  }

  readNull(): void {
    if (!this.nullable) throw notNullable(this.path);
    this.builder.addNull();
  }

  /** Any JSON value can be a string: it is then as it was written. */
  private readString(tape: Tape, token: number, kind: number): void {
    const { builder, values } = this;
    const [start, end] = [tape.start(token), tape.end(token)];
    if (start === end && values.isCsv) this.readNull();
    else if (isString(kind) && !values.isPlain(tape, token)) {
      const text = values.text(tape, token);
      if (text === null) this.readNull();
      else builder.add(text);
    } else if (kind === TOKEN.escaped) {
      const at = builder.startString(end - start);
      builder.endRow(tape.unescape(token, builder.bytes, at));
    } else builder.addString(tape.bytes, start, end);
  }

  private readQuickly(tape: Tape, token: number, kind: number): boolean {
    const { builder, values } = this;
    const { quick } = values;
    const { bytes } = tape;
    const [start, end] = [tape.start(token), tape.end(token)];
    if (isString(kind) && !values.isPlain(tape, token)) return false;
    if (start === end) this.readNull();
    else if (this.isNumeric) {
      const seen = kind === TOKEN.number || values.isCsv ? quick.number(bytes, start, end, true) : 0;
      if (this.kind === "double" && seen !== 0) builder.addDouble(quick.value);
      else if (this.kind === "int64" && seen & (SEEN.int32 | SEEN.int64)) builder.addInt64(quick.value);
      else if (this.kind === "int32" && seen === SEEN.int32) builder.addInt32(quick.value);
      else return false;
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

  private readScalar(tape: Tape, token: number, kind: number): void {
    const { isCsv, scalars } = this.values;
    const written = isString(kind) ? this.values.text(tape, token) : tape.text(token);
    const text = isCsv && written ? trimmed(written) : written;
    if (!text) {
      this.readNull();
      return;
    }
    if (!isCsv && !this.takesFromJson(kind, text)) throw this.mismatch(kind, text);
    const isSeconds = kind === TOKEN.number && this.kind === "timestamp_us";
    const value = isSeconds ? (/^-?\d{1,11}$/.test(text) ? BigInt(text) * 1_000_000n : undefined) : this.parse(text);
    if (value === undefined) {
      const isInDoubt = this.isNumeric && scalars.isInDoubt(text);
      throw invalidValue(
        this.path,
        text,
        this.builder.type,
        isInDoubt ? "; --decimal-mark says how to read it" : undefined,
      );
    }
    this.builder.add(value);
    if (this.isNumeric) noteLossesOf(this.context.losses, this.path, text, this.builder.type, scalars);
  }

  /** As in Spark, "1" is no number and 1 no boolean. */
  private takesFromJson(kind: number, text: string): boolean {
    if (kind === TOKEN.boolean) return this.kind === "boolean";
    if (kind === TOKEN.number) return this.isNumeric || this.kind === "timestamp_us";
    if (this.kind === "double" || this.kind === "float") return /^(NaN|[+-]?Infinity)$/.test(text);
    return this.kind === "decimal" || this.kind === "date" || this.kind === "timestamp_us";
  }

  private readNested(tape: Tape, token: number, kind: number): void {
    const { inner, struct } = this;
    const end = tape.next(token);
    if (struct && kind === TOKEN.object) struct.readObject(tape, token);
    else if (!inner || (this.kind === "list") !== (kind === TOKEN.array)) throw this.mismatch(kind);
    else if (kind === TOKEN.object) this.readMap(tape, token, inner);
    else for (let item = token + STEP; item < end; item = tape.next(item)) inner.read(tape, item);
    this.builder.endRow();
  }

  private readMap(tape: Tape, token: number, inner: CellReader): void {
    const entries = new Map<string, number>();
    for (let name = token + STEP, end = tape.next(token); name < end; name = tape.next(name + STEP)) {
      const key = tape.text(name);
      if (entries.has(key)) addDropped(this.context.dropped, repeatsOf(inner.path));
      entries.set(key, name + STEP);
    }
    for (const [key, value] of entries) {
      this.builder.children[0].add(key);
      inner.read(tape, value);
    }
  }

  private mismatch(kind: number, value?: string): Error {
    const { path, builder } = this;
    const problem = `${path} is ${describeToken(kind)}, and the schema has it as ${describeSparkType(builder.type)}`;
    return invalidRecord(problem, { attribute: path, value });
  }
}

export function structReader(
  fields: readonly Field[],
  builders: readonly ColumnBuilder[],
  prefix: string,
  context: Context,
): StructReader {
  const cells = fields.map(({ name, nullable }, index): [string, Cell] => [
    name,
    new CellReader(builders[index], nullable, prefix + name, context),
  ]);
  return new StructReader(new Map(cells), prefix, context.dropped);
}
