// Each check asks a row group's statistics first, and then reads as few columns and rows as it can.
import { type Field, field, listOfStructs, viewOf } from "../../columns/types.js";
import { boundsOf } from "../../formats/parquet/footer.js";
import { ATTRIBUTE_FIELDS, COMMENT_FIELDS } from "../../tables/changesets/fields.js";
import type { Check } from "./scan.js";

const [CREATED_AT, OPEN, COMMENTS_COUNT] = ["created_at", "open", "comments_count"].map(
  (name) => ATTRIBUTE_FIELDS.find((each) => each.name === name) as Field,
);
/** Any leaf tells how many comments a row has. Their ids are the smallest, since a dump has none. */
const COMMENT_IDS = field("discussion", listOfStructs(COMMENT_FIELDS.filter(({ name }) => name === "id")));

/** Rows that are open, and were created before `time`. */
export function openSince(time: number): Check {
  const limit = BigInt(time);
  return async ({ metadata, read }) => {
    const [open, created] = [OPEN, CREATED_AT].map(({ name }) => boundsOf(metadata, name));
    if (!open?.max[0] || (created && created.min.readBigInt64LE() >= limit)) return [];
    const rows = rowsAboveZero((await read(OPEN)).values);
    if (created && created.max.readBigInt64LE() < limit) return rows;
    const times = viewOf(await read(CREATED_AT, rows), BigInt64Array);
    return rows.filter((_, index) => times[index] < limit);
  };
}

/** Rows that count comments and hold none. */
export const lacksDiscussion: Check = async ({ metadata, read }) => {
  const counts = boundsOf(metadata, COMMENTS_COUNT.name);
  if (!counts || counts.max.readInt32LE() <= 0) return [];
  const rows = rowsAboveZero(viewOf(await read(COMMENTS_COUNT), Int32Array));
  const { offsets } = await read(COMMENT_IDS, rows);
  return rows.filter((_, index) => offsets[index + 1] === offsets[index]);
};

/** The decoder gives zero for null. */
function rowsAboveZero(values: Uint8Array | Int32Array): number[] {
  const rows: number[] = [];
  for (let row = 0; row < values.length; row++) if (values[row] > 0) rows.push(row);
  return rows;
}
