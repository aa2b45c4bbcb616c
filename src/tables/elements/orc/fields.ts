// Which columns of the osm-pds planet table a pass needs.
import type { Column, Field } from "../../../columns/types.js";
import { fieldsToRead } from "../encode.js";
import { ELEMENT_TYPES, type ElementType, STORED_FIELDS, TYPE_FIELD } from "../options.js";
import type { Pass } from "../passes.js";

/** The columns that only one type has values in. */
const OWNERS: Record<string, ElementType> = { lat: "node", lon: "node", nds: "way", members: "relation" };
/** These columns are needed to detect a history table, which has no marker. */
const HISTORY_COLUMNS = ["id", "version", "visible"];
const TYPE_NAMES = ELEMENT_TYPES.map((name) => Buffer.from(name));

export const UNKNOWN_TYPE = ELEMENT_TYPES.length;

export function typesRead(pass: Pass): ElementType[] {
  return ELEMENT_TYPES.filter((type) => fieldsToRead(pass, type));
}

/** The fields that the encoder takes. */
export function batchFields(pass: Pass): Field[] {
  const wanted = ELEMENT_TYPES.flatMap((type) => fieldsToRead(pass, type) ?? []);
  return STORED_FIELDS.filter((field) => wanted.includes(field));
}

/** The fields to read from a file that has the columns `present`. Early planet tables lack `visible`. */
export function fileFields(pass: Pass, present: readonly string[]): Field[] {
  const [types, wanted] = [typesRead(pass), batchFields(pass)];
  const isNeeded = (field: Field): boolean => {
    const { name } = field;
    if (present.includes(name) && pass.options.geometry && HISTORY_COLUMNS.includes(name)) return true;
    if (name in OWNERS && !types.includes(OWNERS[name])) return false;
    return wanted.includes(field) && (name !== "visible" || present.includes(name));
  };
  return [TYPE_FIELD, ...STORED_FIELDS.filter(isNeeded)];
}

/** Each row's index in `ELEMENT_TYPES`, or `UNKNOWN_TYPE`. */
export function typeNumbers({ length, offsets, values }: Column): Uint8Array {
  const numbers = new Uint8Array(length);
  for (let row = 0; row < length; row++) {
    const start = offsets[row];
    const size = offsets[row + 1] - start;
    let type = 0;
    while (type < UNKNOWN_TYPE && TYPE_NAMES[type].length !== size) type++;
    for (let at = 0; type < UNKNOWN_TYPE && at < size; at++)
      if (values[start + at] !== TYPE_NAMES[type][at]) type = UNKNOWN_TYPE;
    numbers[row] = type;
  }
  return numbers;
}
