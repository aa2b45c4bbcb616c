// Hands the records of JSON or CSV to a sink.
import type { OsmChangesetsError } from "../../../base/errors.js";
import { STEP, type Tape, TOKEN } from "../../../formats/tape/tape.js";
import type { Origin } from "../../../pipeline/slices/protocol.js";
import type { TapeConsumer } from "../../../pipeline/slices/tape-job.js";
import { addDropped, invalidRecord } from "../record-errors.js";
import { pathOf, type RowSink, type Sink } from "../sinks/sink.js";
import { describeToken } from "../sinks/values.js";
import { Names } from "./names.js";

export class TextConsumer<Output> implements TapeConsumer<Output> {
  readonly skipsInvalid: boolean;
  /** For each name of the CSV's header, its sink, or its path if the schema lacks it. */
  private columns: (Sink | string)[] = [];

  constructor(private readonly rows: RowSink<Output>) {
    this.skipsInvalid = rows.skipsInvalid;
  }

  begin(origin: Origin): void {
    const { dialect = { format: "blank" } } = origin;
    this.rows.begin?.(origin);
    this.rows.values.begin(dialect);
    if (dialect.format === "csv") this.columns = dialect.names.map((name) => fieldOrPath(this.rows.root, name));
  }

  row(tape: Tape, token: number): void {
    const { rows } = this;
    if (!rows.startRow(tape.bytes, tape.start(token), tape.end(token))) return;
    try {
      if (rows.values.isCsv) this.addFields(tape);
      else if (tape.kind(token) === TOKEN.object) this.addObject(rows.root, tape, token);
      else throw invalidRecord(`a row must be an object, and this is ${describeToken(tape.kind(token))}`);
    } catch (error) {
      rows.reject(error, tape.source(token));
      return;
    }
    rows.endRow(tape.bytes, tape.start(token), tape.end(token));
  }

  /** Spark's PERMISSIVE keeps the fields of a row that has too many or too few, and nothing of broken JSON. */
  unreadable(error: OsmChangesetsError, text: Buffer, fields?: Tape): void {
    this.rows.reject(error, text, fields && (() => this.addFields(fields)));
  }

  skipped(what: "emptyRows" | "repeatedHeaders"): void {
    this.rows.values.counts[what]++;
  }

  isFull(): boolean {
    return this.rows.isFull();
  }

  take(): Output {
    return this.rows.take();
  }

  private addFields(tape: Tape): void {
    const { columns, rows } = this;
    for (let index = 0, token = STEP; index < columns.length && token < tape.size; index++, token += STEP) {
      const sink = columns[index];
      try {
        if (typeof sink !== "string") sink.addToken(tape, token);
        else if (tape.end(token) > tape.start(token)) addDropped(rows.values.dropped, sink);
      } catch (error) {
        rows.rejectValue(error, sink as Sink);
      }
    }
    rows.root.end();
  }

  private addObject(struct: Sink, tape: Tape, token: number): void {
    const { rows } = this;
    const names = struct.names ?? cacheNames(struct);
    for (let name = token + STEP, end = tape.next(token); name < end; name = tape.next(name + STEP)) {
      const sink = names.find(tape, name);
      const kind = tape.kind(name + STEP);
      try {
        if (typeof sink === "string") {
          if (kind !== TOKEN.null) addDropped(rows.values.dropped, sink);
        } else if (kind < TOKEN.object) sink.next().addToken(tape, name + STEP);
        else this.addValue(sink.next(), tape, name + STEP);
      } catch (error) {
        if (struct !== rows.root) throw error;
        rows.rejectValue(error, sink as Sink);
      }
    }
    struct.end();
  }

  private addValue(sink: Sink, tape: Tape, token: number): void {
    const kind = tape.kind(token);
    if (kind === TOKEN.object && (sink.kind ?? "struct") === "struct") this.addObject(sink, tape, token);
    else if (kind === TOKEN.object && sink.kind === "map") this.addMap(sink, tape, token);
    else if (kind === TOKEN.array && (sink.kind ?? "list") === "list") {
      const element = sink.element();
      for (let item = token + STEP, end = tape.next(token); item < end; item = tape.next(item))
        this.addValue(element, tape, item);
      sink.endArray?.();
    } else sink.addToken(tape, token);
  }

  private addMap(sink: Sink, tape: Tape, token: number): void {
    const entries: [string, number][] = [];
    for (let name = token + STEP, end = tape.next(token); name < end; name = tape.next(name + STEP))
      entries.push([tape.text(name), name + STEP]);
    sink.addMap?.(entries, (inner, value) => this.addValue(inner, tape, value));
  }
}

function fieldOrPath(struct: Sink, name: string): Sink | string {
  return struct.field(name) ?? pathOf(struct, name);
}

function cacheNames(struct: Sink): Names<Sink | string> {
  struct.names = new Names((name) => fieldOrPath(struct, name));
  return struct.names;
}
