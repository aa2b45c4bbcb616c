// What inference and reading both see of a value in JSON or CSV.
import type { Dialect } from "../../../formats/dialects.js";
import { type Tape, TOKEN } from "../../../formats/tape.js";
import { invalidRecord } from "../faults.js";
import type { ReadingOptions } from "../options.js";
import { ScalarReader, trimmed } from "../scalars.js";
import { QuickScalars } from "./quick-scalars.js";

export class Values {
  isCsv = false;
  readonly quick = new QuickScalars();
  readonly scalars: ScalarReader;
  /** Whether a string's bytes may not be its value, for an option that is seldom given. */
  private readonly isAltered: boolean;

  constructor(private readonly options: ReadingOptions) {
    this.scalars = new ScalarReader(options, true);
    this.isAltered = options.trim || options.nullValue !== undefined;
  }

  begin(dialect: Dialect): void {
    this.isCsv = dialect.format === "csv";
    this.scalars.marks = dialect.format === "csv" ? dialect.marks : undefined;
    this.quick.setMarks(this.scalars.marks ?? "plain");
  }

  /** Whether --trim and --null-value leave a string as it is. */
  isPlain(tape: Tape, token: number): boolean {
    if (!this.isAltered) return true;
    const [start, end] = [tape.start(token), tape.end(token)];
    const { trim, nullValue } = this.options;
    if (tape.kind(token) === TOKEN.escaped || (trim && (tape.bytes[start] <= 32 || tape.bytes[end - 1] <= 32)))
      return false;
    return (
      nullValue === undefined ||
      end - start < nullValue.length ||
      end - start > 3 * nullValue.length ||
      tape.text(token) !== nullValue
    );
  }

  /** A string's value, by those options. In CSV, empty text is null. */
  text(tape: Tape, token: number): string | null {
    const text = this.options.trim ? trimmed(tape.text(token)) : tape.text(token);
    return text === this.options.nullValue || (this.isCsv && text === "") ? null : text;
  }
}

export function isString(kind: number): boolean {
  return kind === TOKEN.string || kind === TOKEN.escaped;
}

export function describeToken(kind: number): string {
  if (isString(kind)) return "a string";
  return (
    { [TOKEN.null]: "null", [TOKEN.boolean]: "a boolean", [TOKEN.number]: "a number", [TOKEN.object]: "an object" }[
      kind
    ] ?? "an array"
  );
}

export function expectObject(tape: Tape, token: number): void {
  const kind = tape.kind(token);
  if (kind !== TOKEN.object) throw invalidRecord(`a row must be an object, and this is ${describeToken(kind)}`);
}
