// Inference: the sinks that note the shape of each field.
import { hasCode } from "../../../base/errors.js";
import { type Tape, TOKEN } from "../../../formats/tape/tape.js";
import type { Origin } from "../../../pipeline/slices/protocol.js";
import { MAX_FIELDS } from "../names-as-data.js";
import type { ReadingOptions } from "../options.js";
import { observeNumber, trimmed } from "../scalars.js";
import { emptyShape, fieldShape, SEEN, type Shape } from "../shape.js";
import type { RowSink, Sink } from "./sink.js";
import { isString, Values } from "./values.js";

/** What a worker found in its records. */
export interface Inferred {
  shape: Shape;
  /** The size of the sampled records. */
  bytes: number;
  malformed: number;
  /** What was wrong with the first malformed record. */
  firstError?: string;
}

export class Survey implements RowSink<Inferred> {
  readonly skipsInvalid = false;
  readonly values: Values;
  readonly root: Sink;
  private readonly inferred: Inferred = { shape: emptyShape(), bytes: 0, malformed: 0 };
  private drawn = 0;
  private isFirst = false;

  /** @param failsOnMalformed otherwise such a record is counted */
  constructor(
    private readonly options: ReadingOptions,
    private readonly failsOnMalformed: boolean,
  ) {
    this.values = new Values(options);
    this.root = new ShapeSink(this.inferred.shape, this.values);
  }

  begin({ dialect }: Origin): void {
    this.isFirst = dialect !== undefined;
  }

  /** Samples by a hash of a record's bytes and its position in the slice, so the sample depends only on the input. */
  startRow(bytes: Buffer, start: number, end: number): boolean {
    // The first record is always taken, so that no sample is empty.
    if (this.options.samplingRatio >= 1 || this.isFirst || !this.inferred.shape.fields) return true;
    let hash = Math.imul(++this.drawn, 0x9e37_79b1);
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x0100_0193);
    return (Math.imul(hash ^ (hash >>> 15), 0x85eb_ca6b) >>> 0) / 2 ** 32 < this.options.samplingRatio;
  }

  endRow(_: Buffer, start: number, end: number): void {
    this.inferred.bytes += end - start;
    this.isFirst = false;
  }

  rejectValue(error: unknown): void {
    throw error;
  }

  reject(error: unknown): void {
    if (this.failsOnMalformed || !hasCode(error, "invalid-record")) throw error;
    this.inferred.malformed++;
    this.inferred.firstError ??= error.message;
  }

  isFull(): boolean {
    return this.values.fields > MAX_FIELDS;
  }

  take(): Inferred {
    return this.inferred;
  }
}

/** After this many values of a field, only a value of a new kind is compared with the user's date and time patterns. */
const PATTERN_SAMPLE = 200;

class ShapeSink implements Sink {
  readonly path = "";
  names: Sink["names"];
  private fields?: Map<string, ShapeSink>;
  private elements?: ShapeSink;
  /** How many structs had ended in the parent at this field's last value. */
  private lastIn = -1;
  private compared = 0;

  constructor(
    private readonly shape: Shape,
    private readonly values: Values,
    private readonly parent?: ShapeSink,
  ) {}

  field(name: string): Sink | undefined {
    this.fields ??= new Map();
    let sink = this.fields.get(name);
    // One field past the limit is enough for the main thread to refuse the input.
    if (sink || this.values.fields > MAX_FIELDS) return sink;
    this.values.fields++;
    sink = new ShapeSink(fieldShape(this.shape, name), this.values, this);
    this.fields.set(name, sink);
    return sink;
  }

  element(): Sink {
    this.shape.element ??= emptyShape();
    this.elements ??= new ShapeSink(this.shape.element, this.values, this);
    return this.elements;
  }

  next(): Sink {
    if (!this.values.isXml || !this.parent) return this;
    if (this.lastIn === this.parent.shape.structs) this.note(SEEN.repeat);
    this.lastIn = this.parent.shape.structs;
    return this;
  }

  end(): void {
    this.shape.structs++;
    // Even {} is a struct.
    if (!this.values.isXml) this.shape.fields ??= new Map();
  }

  note(seen: number): void {
    this.shape.seen |= seen;
  }

  addText(raw: string): void {
    const { options, scalars } = this.values;
    const text = options.trim ? trimmed(raw) : raw;
    if (text === "") return;
    const before = this.shape.seen;
    if (options.inferTypes) scalars.observe(this.shape, text);
    else this.note(SEEN.text);
    if (this.values.isXml && this.shouldCompare(before)) scalars.observePatterns(this.shape, text);
  }

  addToken(tape: Tape, token: number): void {
    const { values, shape } = this;
    const before = shape.seen;
    if (!(before & SEEN.text)) this.observeToken(tape, token);
    if (this.shouldCompare(before) && tape.kind(token) !== TOKEN.null)
      values.scalars.observePatterns(shape, trimmed(values.text(tape, token) ?? ""));
  }

  private shouldCompare(seenBefore: number): boolean {
    const { dateFormat, timestampFormat } = this.values.options;
    if (dateFormat === undefined && timestampFormat === undefined) return false;
    return this.shape.seen !== seenBefore || this.compared++ < PATTERN_SAMPLE;
  }

  private observeToken(tape: Tape, token: number): void {
    const kind = tape.kind(token);
    if (this.values.isCsv) this.addCsv(tape, token);
    else if (kind === TOKEN.null) return;
    else if (isString(kind)) this.addJsonString(tape, token);
    else if (!this.values.options.inferTypes) this.note(SEEN.text);
    else if (kind === TOKEN.boolean) this.note(SEEN.boolean);
    else this.addJsonNumber(tape, token);
  }

  private addCsv(tape: Tape, token: number): void {
    const { values } = this;
    const { quick } = values;
    const { bytes } = tape;
    const [start, end] = [tape.start(token), tape.end(token)];
    if (start === end || !values.options.inferTypes) return;
    const seen = values.isPlain(tape, token)
      ? quick.number(bytes, start, end, false) || quick.time(bytes, start, end) || quick.boolean(bytes, start, end)
      : 0;
    if (seen !== 0) this.note(seen);
    else this.addText(trimmed(values.text(tape, token) ?? ""));
  }

  private addJsonNumber(tape: Tape, token: number): void {
    const seen = this.values.quick.number(tape.bytes, tape.start(token), tape.end(token), false);
    if (seen !== 0) this.note(seen);
    // NaN and the infinities are doubles. A number too large for a double is kept as text.
    else if (!observeNumber(this.shape, tape.text(token)))
      this.note(/\d/.test(tape.text(token)) ? SEEN.text : SEEN.fraction);
  }

  /** A string is a timestamp only with --timestamp-format. */
  private addJsonString(tape: Tape, token: number): void {
    const { options, scalars } = this.values;
    const text = this.values.text(tape, token);
    if (!text) return;
    const isTime = options.timestampFormat !== undefined && options.inferTypes && scalars.isTimestamp(text);
    this.note(isTime ? SEEN.timestamp : SEEN.text);
  }
}
