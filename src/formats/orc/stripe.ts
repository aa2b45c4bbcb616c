// A stripe's footer: where the streams of each column are, and how they are encoded.
import { formatCount } from "../../base/text.js";
import type { ByteRange } from "../../storage/source.js";
import type { RangedFile } from "../../storage/store.js";
import { type Compression, parseFooter } from "./compression.js";
import { damaged } from "./errors.js";
import { columnIdsOf, type Selected } from "./schema.js";
import type { StripeInformation, Tail } from "./tail.js";

/** The format's numbers for the streams that hold values. The others are indexes. */
export const STREAM_KINDS = { PRESENT: 0, DATA: 1, LENGTH: 2, DICTIONARY_DATA: 3, SECONDARY: 5 };

export interface Stream extends ByteRange {
  column: number;
  kind: number;
}

export interface ColumnEncoding {
  isDictionary: boolean;
  isVersion2: boolean;
  dictionarySize: number;
}

/** All that is needed to read a stripe, as plain data. */
export interface Stripe extends Pick<StripeInformation, "offset" | "rows"> {
  compression: Compression;
  streams: Stream[];
  encodings: ColumnEncoding[];
  writerTimezone: string;
}

export async function readStripeFooter(
  file: RangedFile,
  { compression, types }: Tail,
  { offset, footerStart, end, rows }: StripeInformation,
): Promise<Stripe> {
  const bytes = await file.read({ start: footerStart, end });
  return parseFooter(bytes, compression, `the footer of ${placeOf({ offset })}`, (footer) => {
    let at = offset;
    const streams = footer.messages(1, (stream) => {
      const start = at;
      at += stream.number(3);
      return { kind: stream.number(1), column: stream.number(2), start, end: at };
    });
    if (at !== footerStart) throw damaged("the streams do not add up to the stripe's length");
    const names = new Set(streams.map(({ kind, column }) => `${kind} ${column}`));
    if (names.size < streams.length || streams.some(({ column }) => column >= types.length))
      throw damaged("a stream belongs to no column, or is listed twice");
    const encodings = footer.messages(2, (encoding) => {
      const kind = encoding.number(1);
      if (kind > 3) throw damaged(`there is no encoding ${kind}`);
      return { isDictionary: kind % 2 === 1, isVersion2: kind >= 2, dictionarySize: encoding.number(2) };
    });
    if (encodings.length < types.length) throw damaged("a column has no encoding");
    return { offset, rows, compression, streams, encodings, writerTimezone: footer.texts(3)[0] || "UTC" };
  });
}

/** The streams that must be read for `row`, in the file's order. */
export function streamsFor({ streams }: Stripe, row: Selected): Stream[] {
  const [ids, kinds] = [columnIdsOf(row), Object.values(STREAM_KINDS)];
  return streams.filter(({ column, kind }) => ids.includes(column) && kinds.includes(kind));
}

export function placeOf({ offset }: Pick<Stripe, "offset">): string {
  return `the stripe at byte ${formatCount(offset)}`;
}
