// What the sinks of one job share: how text becomes a value, and counts of what was noticed on the way.
import type { Dialect } from "../../../formats/tape/dialects.js";
import { type Tape, TOKEN } from "../../../formats/tape/tape.js";
import type { ReadingOptions } from "../options.js";
import { ScalarReader, trimmed } from "../scalars.js";
import { QuickScalars } from "../tape/quick-scalars.js";

export class Values {
  isCsv = false;
  /** Whether the current record has an invalid value, which --on-error keep has left null. */
  isCorrupt = false;
  /** How many fields were inferred, and how many nulls the current record has added to columns. */
  fields = 0;
  nulls = 0;
  readonly isXml: boolean;
  readonly quick: QuickScalars;
  readonly scalars: ScalarReader;
  /** What the input has and the schema has no field for, and how often. */
  readonly dropped = new Map<string, number>();
  /** Records that were kept although invalid, records with characters that XML forbids, and skipped lines of CSV. */
  readonly counts = { corrupt: 0, withControls: 0, emptyRows: 0, repeatedHeaders: 0 };
  /** Whether an option may make a string's value differ from its bytes. */
  private readonly isAltered: boolean;

  constructor(readonly options: ReadingOptions) {
    this.isXml = options.rowTag !== undefined;
    this.quick = new QuickScalars(![options.dateFormat, options.timestampFormat].some((each) => each?.includes("-")));
    this.scalars = new ScalarReader(options, !this.isXml);
    this.isAltered = options.trim || options.nullValue !== undefined;
  }

  begin(dialect: Dialect): void {
    if (dialect.format !== "csv") return;
    this.isCsv = true;
    this.scalars.marks = dialect.marks;
    this.quick.setMarks(dialect.marks);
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

  /** A string's value after --trim and --null-value. In CSV, empty text is null. */
  text(tape: Tape, token: number): string | null {
    const text = this.options.trim ? trimmed(tape.text(token)) : tape.text(token);
    return text === this.options.nullValue || (this.isCsv && text === "") ? null : text;
  }
}

export function isString(kind: number): boolean {
  return kind === TOKEN.string || kind === TOKEN.escaped;
}

export function describeToken(kind: number): string {
  return ["null", "a boolean", "a number", "a string", "a string", "an object", "an array"][kind];
}
