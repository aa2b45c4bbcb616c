// Values on their way into JSON, CSV or a table.
import { csvField, csvText } from "./csv.js";

/** A number in the digits that it must keep: a decimal, or a float. */
export class Numeral {
  constructor(readonly digits: string) {}
}

/** A date, a time or the like: a string in JSON, but never a formula. */
export class Formatted {
  constructor(readonly text: string) {}
}

/** Bytes, in hexadecimal. */
export class Binary extends Formatted {}

/** Structs and maps are both Maps. */
export type Cell = null | boolean | number | bigint | string | Numeral | Formatted | Cell[] | Map<string, Cell>;

/** Integers keep all their digits. JSON has no NaN or infinity, so those become strings. */
export function cellJson(cell: Cell): string {
  if (typeof cell === "string") return JSON.stringify(cell);
  if (typeof cell === "number") return Number.isFinite(cell) ? String(cell) : `"${cell}"`;
  if (cell === null || typeof cell !== "object") return String(cell);
  if (cell instanceof Numeral) return cell.digits;
  if (cell instanceof Formatted) return JSON.stringify(cell.text);
  if (Array.isArray(cell)) return `[${cell.map(cellJson).join(",")}]`;
  return `{${Array.from(cell, ([key, value]) => `${JSON.stringify(key)}:${cellJson(value)}`).join(",")}}`;
}

export function cellText(cell: Cell): string {
  if (cell instanceof Formatted) return cell.text;
  return typeof cell === "object" ? cellJson(cell) : String(cell);
}

export function csvLine(cells: readonly Cell[], isRaw: boolean): string {
  const fields = cells.map((cell) =>
    cell === null ? "" : typeof cell === "string" ? csvText(cell, isRaw) : csvField(cellText(cell)),
  );
  // A lone null would be a blank line, which readers skip.
  return `${fields.join(",") || '""'}\n`;
}

export function jsonLine(names: readonly string[], cells: readonly Cell[]): string {
  return `{${names.map((name, index) => `${JSON.stringify(name)}:${cellJson(cells[index])}`).join(",")}}\n`;
}

/** The shortest decimal that is this 32-bit float: 0.1, not 0.10000000149011612. */
export function floatCell(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return Number(value.toPrecision(9));
}

/** ISO 8601, with as many digits of a second as it takes. Undefined beyond the years that a Date can have. */
export function timestampCell(micros: bigint): Formatted | undefined {
  const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const date = new Date(Number((micros - fraction) / 1000n));
  if (Number.isNaN(date.getTime())) return undefined;
  const digits = fraction === 0n ? "" : `.${String(fraction).padStart(6, "0").replace(/000$/, "")}`;
  return new Formatted(`${date.toISOString().slice(0, -5)}${digits}Z`);
}
