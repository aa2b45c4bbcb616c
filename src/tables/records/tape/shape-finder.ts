// What a worker does to infer a schema from JSON or CSV.
import type { OsmChangesetsError } from "../../../base/errors.js";
import { STEP, type Tape, TOKEN } from "../../../formats/tape.js";
import type { Origin } from "../../../pipeline/slices/protocol.js";
import type { TapeConsumer } from "../../../pipeline/slices/tape-job.js";
import type { ReadingOptions } from "../options.js";
import { observeNumber, trimmed } from "../scalars.js";
import { emptyShape, fieldShape, type Inferred, SEEN, type Shape, type Survey } from "../shape.js";
import { Names } from "./names.js";
import { expectObject, isString, Values } from "./values.js";

/** A shape, with the ways to the shapes within it. */
class Node {
  names?: Names<Node>;
  element?: Node;

  constructor(readonly shape: Shape) {}
}

export class TapeShapeFinder implements TapeConsumer<Inferred> {
  readonly skipsInvalid = false;
  private readonly root: Node;
  private readonly values: Values;
  private columns: Shape[] = [];
  private isFirst = true;

  constructor(
    private readonly options: ReadingOptions,
    private readonly survey: Survey,
  ) {
    this.root = new Node(survey.inferred.shape);
    this.values = new Values(options);
  }

  begin({ dialect = { format: "blank" } }: Origin): void {
    this.values.begin(dialect);
    if (dialect.format === "csv") this.columns = dialect.names.map((name) => fieldShape(this.root.shape, name));
    this.isFirst = true;
  }

  row(tape: Tape, token: number): void {
    // The first is always taken, so that no sample is empty.
    if (!this.isFirst && !this.survey.samples(tape.bytes, tape.start(token), tape.end(token))) return;
    this.isFirst = false;
    if (this.values.isCsv) {
      const { columns } = this;
      for (let index = 0; index < columns.length; index++) this.addField(columns[index], tape, (index + 1) * STEP);
      return;
    }
    try {
      expectObject(tape, token);
      this.addValue(this.root, tape, token);
    } catch (error) {
      this.survey.noteFault(error);
    }
  }

  unreadable(error: OsmChangesetsError): void {
    this.survey.noteFault(error);
  }

  isFull(): boolean {
    return false;
  }

  take(): Inferred {
    return this.survey.inferred;
  }

  private addField(shape: Shape, tape: Tape, token: number): void {
    const [start, end] = [tape.start(token), tape.end(token)];
    if (start === end || shape.seen & SEEN.text || !this.options.inferTypes) return;
    const { values } = this;
    const { quick } = values;
    const { bytes } = tape;
    const seen = values.isPlain(tape, token)
      ? quick.number(bytes, start, end, false) || quick.time(bytes, start, end) || quick.boolean(bytes, start, end)
      : 0;
    shape.seen |= seen;
    const text = seen === 0 ? trimmed(values.text(tape, token) ?? "") : "";
    if (text !== "") values.scalars.observe(shape, text);
  }

  private addValue(node: Node, tape: Tape, token: number): void {
    const { shape } = node;
    const kind = tape.kind(token);
    if (kind === TOKEN.object) {
      const names = node.names ?? namesOf(node);
      for (let name = token + STEP, end = tape.next(token); name < end; name = tape.next(name + STEP))
        this.addValue(names.find(tape, name), tape, name + STEP);
    } else if (kind === TOKEN.array) {
      shape.element ??= emptyShape();
      node.element ??= new Node(shape.element);
      for (let item = token + STEP, end = tape.next(token); item < end; item = tape.next(item))
        this.addValue(node.element, tape, item);
    } else if (kind !== TOKEN.null && !(shape.seen & SEEN.text)) {
      if (isString(kind)) this.addString(shape, tape, token);
      else if (!this.options.inferTypes) shape.seen |= SEEN.text;
      else if (kind === TOKEN.boolean) shape.seen |= SEEN.boolean;
      else this.addNumber(shape, tape, token);
    }
  }

  private addNumber(shape: Shape, tape: Tape, token: number): void {
    const seen = this.values.quick.number(tape.bytes, tape.start(token), tape.end(token), false);
    if (seen !== 0) shape.seen |= seen;
    // NaN and the infinities are doubles. A number too large for one is kept as its text.
    else if (!observeNumber(shape, tape.text(token)))
      shape.seen |= /\d/.test(tape.text(token)) ? SEEN.text : SEEN.fraction;
  }

  /** A string is a timestamp only on request. */
  private addString(shape: Shape, tape: Tape, token: number): void {
    const { values, options } = this;
    const text = values.text(tape, token);
    if (!text) return;
    const isTime = options.timestampFormat !== undefined && options.inferTypes && values.scalars.isTimestamp(text);
    shape.seen |= isTime ? SEEN.timestamp : SEEN.text;
  }
}

function namesOf(node: Node): Names<Node> {
  const nodes = new Map<string, Node>();
  node.shape.fields ??= new Map();
  node.names = new Names((name) => {
    const found = nodes.get(name) ?? new Node(fieldShape(node.shape, name));
    nodes.set(name, found);
    return found;
  });
  return node.names;
}
