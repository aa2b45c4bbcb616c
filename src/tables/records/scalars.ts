// Text to typed values, by Spark's rules. Each reader returns undefined for text that is not of its type.
import { DAY_MILLIS, epochDay } from "../../base/time.js";
import type { DataType } from "../../columns/types.js";
import { isAmbiguous, type Marks, withPoint } from "../../formats/csv/marks.js";
import type { ReadingOptions } from "./options.js";
import { emptyShape, SEEN, type Shape } from "./shape.js";
import { compilePattern, type TimeParser } from "./time-pattern.js";

export type Scalar = boolean | number | bigint | string;

const INTEGER = /^[+-]?0*\d{1,19}$/;
/** Java's parser allows whitespace around a number. */
const REAL = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;
const DECIMAL = /^([+-]?)(\d{1,3}(?:,\d{3})+|\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const DATE = /^(\d{4})-(\d\d)-(\d\d)(?:Z|[+-]\d\d:\d\d)?$/;
const TIMESTAMP =
  /^(\d{4})-(\d\d)-(\d\d)([T ])(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?( ?(?:Z|UTC|GMT|([+-])(\d\d)(?::?(\d\d))?))?$/i;
const STRICT_ZONE = /^(Z|[+-]\d\d:\d\d)$/i;
const CODE_LIKE = /^\d{2,}e\d+$/i;
const NOT_FINITE = /^(NaN|[+-]?Inf(inity)?)$/;

export class ScalarReader {
  /** How many decimals had more digits than their scale. */
  rounded = 0;
  /** Set while CSV is read. */
  marks?: Marks;
  private readonly customTimestamp?: TimeParser;
  private readonly customDate?: TimeParser;

  /** @param isTape for JSON and CSV, where Spark takes more forms of a zone, and a date for a timestamp */
  constructor(
    { timestampFormat, dateFormat }: Pick<ReadingOptions, "timestampFormat" | "dateFormat">,
    private readonly isTape = false,
  ) {
    // The patterns were validated with the options.
    [this.customTimestamp, this.customDate] = [timestampFormat, dateFormat].map((pattern) =>
      pattern ? (compilePattern(pattern) as TimeParser) : undefined,
    );
  }

  /** Notes the first type that fits text which is not empty. */
  observe(shape: Shape, text: string): void {
    if (shape.seen & SEEN.text) return;
    const { marks } = this;
    const number = marks ? withPoint(text, marks) : text;
    if (number !== undefined && observeNumber(shape, number)) {
      shape.seen |= markBits(text, marks) | (text[0] === "+" ? SEEN.plusSign : 0);
      if (CODE_LIKE.test(text)) shape.seen |= SEEN.codeLike;
    } else if (marks && NOT_FINITE.test(text)) shape.seen |= SEEN.fraction;
    else if (/^(true|false)$/i.test(text)) shape.seen |= SEEN.boolean;
    else if (this.isTimestamp(text)) shape.seen |= SEEN.timestamp;
    else if (this.date(text) !== undefined) shape.seen |= SEEN.date;
    else if (number === undefined) shape.seen |= SEEN.doubtful | (text.includes(",") ? SEEN.doubtfulComma : 0);
    else shape.seen |= SEEN.text;
  }

  /** Notes which of the user's patterns a value matches. */
  observePatterns(shape: Shape, text: string): void {
    if (this.customTimestamp?.(text)) shape.seen |= SEEN.timestampPattern;
    else if (this.customDate?.(text)) shape.seen |= SEEN.datePattern;
    else if (!isBlank(text) && !this.isTimestamp(text) && this.date(text) === undefined) shape.unmatched ??= text;
  }

  /** The bits of `SEEN` that `losses.ts` needs, for a number that is read under a schema. */
  lossesOf(text: string, { kind }: DataType): number {
    const shape = emptyShape();
    if ((kind === "double" && text.length > 15) || /^\s*(\+|-?0\d|\d+e|\d\.10?$)/i.test(text))
      this.observe(shape, text.trim());
    else if (this.marks) shape.seen = /[.,]/.test(text) ? markBits(text, this.marks) : SEEN.int32;
    return shape.seen;
  }

  isTimestamp(text: string): boolean {
    return this.timestamp(text) !== undefined;
  }

  isInDoubt(text: string): boolean {
    return this.marks !== undefined && (withPoint(text, this.marks) === undefined || isAmbiguous(text));
  }

  readerFor(type: DataType): (text: string) => Scalar | undefined {
    const read = this.plainReaderFor(type);
    if (!this.isTape || !isNumeric(type)) return read;
    return (text) => {
      const number = this.marks ? withPoint(text, this.marks)?.replace(/Inf$/, "Infinity") : text;
      return number === undefined ? undefined : read(number);
    };
  }

  private plainReaderFor(type: DataType): (text: string) => Scalar | undefined {
    switch (type.kind) {
      case "boolean":
        return (text) => (/^(true|1)$/i.test(text) ? true : /^(false|0)$/i.test(text) ? false : undefined);
      case "int8":
      case "int16":
      case "int32": {
        const limit = 2 ** (Number(type.kind.slice(3)) - 1);
        return (text) =>
          INTEGER.test(text) && Number(text) >= -limit && Number(text) < limit ? Number(text) : undefined;
      }
      case "int64":
        return (text) => readLong(text);
      case "float":
        return (text) => readReal(text, Math.fround);
      case "double":
        return (text) => readReal(text, Number);
      case "decimal":
        return (text) => this.decimal(text, type.precision, type.scale);
      case "date":
        return (text) => this.date(text);
      case "timestamp_us":
        return (text) => this.timestamp(text) ?? (this.isTape ? this.midnight(text) : undefined);
      default:
        return (text) => text;
    }
  }

  private date(text: string): number | undefined {
    const parts = this.isTape && text.length > 10 ? null : DATE.exec(text);
    return (
      this.customDate?.(text)?.day ??
      (parts ? epochDay(Number(parts[1]), Number(parts[2]), Number(parts[3])) : undefined)
    );
  }

  private midnight(text: string): bigint | undefined {
    const day = this.date(text);
    return day === undefined ? undefined : BigInt(day * DAY_MILLIS) * 1000n;
  }

  private timestamp(text: string): bigint | undefined {
    return this.customTimestamp?.(text)?.micros ?? readIsoTimestamp(text, this.isTape);
  }

  /** Unscaled, and rounded half up. Commas count only where they group thousands: 1,5 is not 15. */
  private decimal(text: string, precision: number, scale: number): bigint | undefined {
    const [, sign, whole = "", fraction = "", exponent = 0] = (text.length < 1000 && DECIMAL.exec(text)) || [];
    if (whole + fraction === "") return undefined;
    const shift = scale - fraction.length + Number(exponent);
    const digits = BigInt(whole.replaceAll(",", "") + fraction) * 10n ** BigInt(Math.max(0, shift));
    const divisor = 10n ** BigInt(Math.max(0, -shift));
    const unscaled = (digits + divisor / 2n) / divisor;
    if (unscaled >= 10n ** BigInt(precision)) return undefined;
    if (digits % divisor !== 0n) {
      // Inference gives this type to whole numbers, and a fraction that its sample missed must not be rounded.
      if (this.isTape && scale === 0) return undefined;
      this.rounded++;
    }
    return sign === "-" ? -unscaled : unscaled;
  }
}

/** What a number in CSV shows about its column's decimal mark, if the user has not named the mark. */
export function markBits(text: string, marks?: Marks): number {
  if (!marks || marks === "comma" || marks === "point") return 0;
  if (text.includes(","))
    return SEEN.decimalComma | (marks === "weak-comma" || isAmbiguous(text) ? 0 : SEEN.provenComma);
  if (!isAmbiguous(text)) return text.includes(".") ? SEEN.provenPoint : 0;
  return SEEN.ambiguousPoint | (marks === "plain" ? 0 : SEEN.weakPoint) | (marks === "either" ? SEEN.groupingPoint : 0);
}

export function isNumeric({ kind }: DataType): boolean {
  return kind.startsWith("int") || kind === "float" || kind === "double" || kind === "decimal";
}

/** Returns false if the text is not a number. */
export function observeNumber(shape: Shape, text: string): boolean {
  const value = Number(text);
  if (!REAL.test(text) || /^\s/.test(text) || !Number.isFinite(value)) return false;
  if (/^[+-]?0\d/.test(text)) shape.seen |= SEEN.leadingZero;
  if (/^\d\.10?$/.test(text)) shape.seen |= text.length === 3 ? SEEN.pointOne : SEEN.pointTen;
  if (!(shape.seen & SEEN.inexact) && text.length > 15 && losesDigits(text, value)) shape.seen |= SEEN.inexact;
  if (!/^[+-]?\d+$/.test(text)) shape.seen |= SEEN.fraction;
  else if (value >= -(2 ** 31) && value < 2 ** 31) shape.seen |= SEEN.int32;
  else if (Math.abs(value) < 2 ** 62 || readLong(text) !== undefined) shape.seen |= SEEN.int64;
  else {
    shape.seen |= SEEN.huge;
    shape.digits = Math.max(shape.digits, text.replace(/^[+-]?0*/, "").length);
  }
  return true;
}

/** Up to 17 digits that are mostly a fraction are how programs print a double, and lose nothing. */
function losesDigits(text: string, value: number): boolean {
  const significant = (number: string): string => /[1-9](?:\d*[1-9])?/.exec(number.replace(/\.|e.*/gi, ""))?.[0] ?? "";
  const digits = significant(text);
  if (digits.length <= 15 || (digits.length <= 17 && (Math.abs(value) < 1e11 || /e/i.test(text)))) return false;
  return digits.length > 100 || significant(value.toPrecision(digits.length)) !== digits;
}

export function isBlank(text: string): boolean {
  return !/[^\t\n\r ]/.test(text);
}

/** As Java trims: only spaces and control characters, so that a no-break space stays. */
export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

function readLong(text: string): bigint | undefined {
  if (!INTEGER.test(text)) return undefined;
  const value = BigInt(text);
  return text.length < 19 || BigInt.asIntN(64, value) === value ? value : undefined;
}

function readReal(text: string, round: (value: number) => number): number | undefined {
  if (!REAL.test(text)) return /^(NaN|[+-]?Infinity)$/.test(text) ? Number(text) : undefined;
  const value = round(Number(text));
  return Number.isFinite(value) ? value : undefined;
}

/** In XML, a zone may follow only a time that is joined by T. Digits beyond a microsecond are cut off. */
function readIsoTimestamp(text: string, takesAnyZone: boolean): bigint | undefined {
  const parts = TIMESTAMP.exec(text);
  if (!parts || (!takesAnyZone && parts[9] && (parts[4] === " " || !STRICT_ZONE.test(parts[9])))) return undefined;
  const part = (index: number): number => Number(parts[index] ?? 0);
  const day = epochDay(part(1), part(2), part(3));
  if (day === undefined || part(5) > 23 || part(6) > 59 || part(7) > 59 || part(11) > 18 || part(12) > 59)
    return undefined;
  const minutes = part(5) * 60 + part(6) - (parts[10] === "-" ? -1 : 1) * (part(11) * 60 + part(12));
  const micros = BigInt(day * DAY_MILLIS + (minutes * 60 + part(7)) * 1000) * 1000n;
  return parts[8] ? micros + BigInt(parts[8].padEnd(6, "0").slice(0, 6)) : micros;
}
