// The end of a file: its postscript, and the footer that lists the types and the stripes.
import { failure } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import type { RangedFile } from "../../storage/store.js";
import { type Compression, compressionOf, MAX_METADATA_BYTES, parseFooter } from "./compression.js";
import { cutOff, damaged, unsupported } from "./errors.js";
import { Fields } from "./protobuf.js";

const MAGIC = "ORC";
/** Enough for the postscript, and most footers too. */
const FIRST_READ_BYTES = 16 * 1024;

/** In the order of the format's numbers. */
const KINDS = [
  ...["boolean", "tinyint", "smallint", "int", "bigint", "float", "double", "string", "binary", "timestamp"],
  ...["array", "map", "struct", "uniontype", "decimal", "date", "varchar", "char", "timestamp with local time zone"],
];

export interface OrcType {
  kind: string;
  /** The numbers of the columns within it. */
  subtypes: number[];
  fieldNames: string[];
  /** Absent for the decimals of version 0.11, whose type has no scale. */
  scale?: number;
}

export interface StripeInformation {
  offset: number;
  /** Where its streams end and its footer starts, and where that ends. */
  footerStart: number;
  end: number;
  rows: number;
}

export interface Tail {
  compression: Compression;
  /** Indexed by column number. The first is the type of the row. */
  types: OrcType[];
  stripes: StripeInformation[];
}

export async function readTail(file: RangedFile): Promise<Tail> {
  const lastStart = Math.max(0, file.size - FIRST_READ_BYTES);
  const last = await file.read({ start: lastStart, end: file.size });
  const postscript = postscriptIn(last);
  const [major = 0, minor = 11] = postscript.numbers(4);
  if (major !== 0 || minor > 12)
    throw unsupported(`the ORC file has version ${major}.${minor}, and only 0.11 and 0.12 can be read`);
  const compression = compressionOf(postscript.number(2), postscript.number(3));

  const end = file.size - 1 - last[last.length - 1];
  const start = end - postscript.number(1);
  const contentEnd = start - postscript.number(5);
  if (contentEnd < MAGIC.length) throw damaged("the stated length of its footer is greater than the size of the file");
  if (end - start > MAX_METADATA_BYTES) throw damaged("the stated length of its footer is over 16 MiB");
  const bytes =
    start >= lastStart ? last.subarray(start - lastStart, end - lastStart) : await file.read({ start, end });
  return parseFooter(bytes, compression, "the file's footer", (footer) => {
    if (footer.has(10)) {
      const advice = "Read it with Spark and its keys, and write it again without encryption.";
      throw failure("input", "the ORC file has encrypted columns", advice);
    }
    return { compression, types: typesIn(footer), stripes: stripesIn(footer, contentEnd) };
  });
}

/** The postscript's length is the file's last byte. */
function postscriptIn(last: Buffer): Fields {
  const start = last.length - 1 - last[last.length - 1];
  try {
    const postscript = new Fields(last.subarray(Math.max(0, start), -1));
    // The first writers of version 0.11 left the magic out.
    const isMarked = postscript.has(8000)
      ? postscript.texts(8000)[0] === MAGIC
      : [1, 2].every((n) => postscript.has(n));
    if (start >= MAGIC.length && isMarked) return postscript;
  } catch {
    // The file does not end with a postscript.
  }
  throw cutOff();
}

function typesIn(footer: Fields): OrcType[] {
  const types = footer.messages(4, (type) => ({
    kind: KINDS[type.number(1)] ?? `type number ${type.number(1)}`,
    subtypes: type.numbers(2),
    fieldNames: type.texts(3),
    scale: type.number(5) > 0 ? type.number(6) : undefined,
  }));
  const hasParent = new Set<number>();
  const isValid = ({ kind, subtypes, fieldNames }: OrcType, id: number): boolean =>
    subtypes.length === ({ array: 1, map: 2, struct: fieldNames.length }[kind] ?? subtypes.length) &&
    subtypes.every((child) => child > id && child < types.length && !hasParent.has(child) && hasParent.add(child));
  if (types.length === 0 || !types.every(isValid)) throw damaged("its types do not form a tree");
  return types;
}

function stripesIn(footer: Fields, contentEnd: number): StripeInformation[] {
  let [end, rows] = [MAGIC.length, 0];
  const stripes = footer.messages(3, (stripe) => {
    const offset = stripe.number(1);
    if (offset < end) throw damaged("its stripes overlap");
    const footerStart = offset + stripe.number(2) + stripe.number(3);
    end = footerStart + stripe.number(4);
    rows += stripe.number(5);
    if (end > contentEnd) throw damaged("a part of the file is missing: a stripe extends past the end of the data");
    if (end - footerStart > MAX_METADATA_BYTES) throw damaged("the stated length of a stripe's footer is over 16 MiB");
    return { offset, footerStart, end, rows: stripe.number(5) };
  });
  if (footer.has(6) && rows !== footer.number(6))
    throw damaged(`its stripes have ${formatCount(rows)} rows, and not the ${formatCount(footer.number(6))} listed`);
  // Without this check, one of two files joined by `cat` would be lost. Writers differ on whether the length counts the
  // magic.
  if (footer.has(2) && contentEnd > Math.max(end, footer.number(2) + MAGIC.length))
    throw damaged("there is more data than its footer lists, as when two files are joined");
  return stripes.filter((stripe) => stripe.rows > 0);
}
