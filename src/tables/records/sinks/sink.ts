// The readers of XML, JSON and CSV hand their values to a tree of sinks, with one sink for each field. In the first
// pass the sinks infer a schema (shape-sink.ts), and in the second they build columns (column-sink.ts).
import type { DataType } from "../../../columns/types.js";
import type { Tape } from "../../../formats/tape/tape.js";
import type { Collector } from "../../../pipeline/slices/protocol.js";
import type { Names } from "../tape/names.js";
import type { Values } from "./values.js";

export interface Sink {
  /** The field's type in the schema. Undefined during inference. */
  readonly type?: DataType;
  readonly kind?: DataType["kind"];
  /** Such as `user.name`. Empty for the row itself. */
  readonly path: string;
  /** The JSON reader's cache: the sink of each name, or its path if the schema lacks it. */
  names: Names<Sink | string> | undefined;
  /** The sink of a struct's field, or undefined if the schema lacks it. */
  field(name: string): Sink | undefined;
  /** The sink of an array's elements. */
  element(): Sink;
  /** The sink for this field's next value in the current struct. In XML, a name that repeats makes an array. */
  next(): Sink;
  /** Ends the current struct. Each field that got no value is null. */
  end(): void;
  /** Ends the current array. Only a column needs that. */
  endArray?(): void;
  /** Adds a value of JSON or CSV that is not split any further. */
  addToken(tape: Tape, token: number): void;
  /** Adds a value of XML. With `isMarkup`, the text is the XML of child elements. */
  addText(text: string, isMarkup?: boolean): void;
  /** Adds a whole map. Only a schema has maps. */
  addMap?<Value>(entries: Iterable<[string, Value]>, add: (sink: Sink, value: Value) => void): void;
  /** Adds bits of `SEEN`. Only inference needs them. */
  note?(seen: number): void;
}

export function pathOf({ path }: Sink, name: string): string {
  return (path === "" ? "" : `${path}.`) + (name || '""');
}

/** Takes whole records. A reader calls `startRow`, adds the values to `root`, ends it, and calls `endRow` or `reject`. */
export interface RowSink<Output> extends Collector<Output> {
  readonly root: Sink;
  readonly values: Values;
  readonly skipsInvalid: boolean;
  /** Returns false if the record is not in the sample. */
  startRow(bytes: Buffer, start: number, end: number): boolean;
  endRow(bytes: Buffer, start: number, end: number): void;
  /** Takes an error in a top-level value, and throws it again unless the rest of the record is wanted. */
  rejectValue(error: unknown, sink: Sink): void;
  /** Takes an error in a record. `addValid` adds the values that can be kept, if there are any. */
  reject(error: unknown, text: Buffer, addValid?: () => void): void;
}
