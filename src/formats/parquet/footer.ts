import type * as Crypto from "node:crypto";
import { loadCommonJs } from "../../base/commonjs.js";
import { damage } from "../../base/errors.js";
import { TOOL_NAME, TOOL_VERSION } from "../../base/package.js";
import type { RangedFile } from "../../storage/store.js";
import { readStruct } from "./thrift.js";
import type { Footer, GroupMetadata } from "./thrift-types.js";

export const CREATED_BY = `${TOOL_NAME} version ${TOOL_VERSION}`;
export const MAGIC = Buffer.from("PAR1");
/** The footer's length, then the magic again. */
export const TAIL_BYTES = 8;

export function decodeFooter(bytes: Uint8Array): Footer {
  return readStruct<Footer>("FileMetaData", bytes).value;
}

export function tailFor(footer: Uint8Array): Uint8Array {
  const tail = Buffer.concat([Buffer.alloc(4), MAGIC]);
  tail.writeUInt32LE(footer.length);
  return tail;
}

export function footerChecksum(footer: Uint8Array): string {
  // Importing node:crypto would delay the start of every worker.
  return loadCommonJs<typeof Crypto>("node:crypto").createHash("sha256").update(footer).digest("hex");
}

export async function readFooter({ label, size, read }: RangedFile, checksum?: string): Promise<Footer> {
  const tail = await read({ start: Math.max(0, size - TAIL_BYTES), end: size });
  if (!MAGIC.equals(tail.subarray(4))) throw damage("it does not end with a Parquet footer", label);
  const length = tail.readUInt32LE();
  if (length > size - TAIL_BYTES - MAGIC.length) throw damage("its Parquet footer is damaged", label);
  const bytes = await read({ start: size - TAIL_BYTES - length, end: size - TAIL_BYTES });
  if (checksum && footerChecksum(bytes) !== checksum)
    throw damage("its footer's checksum does not match the manifest", label);
  try {
    const footer = decodeFooter(bytes);
    const isWhole = footer.row_groups.every((group) => group.columns.every((chunk) => chunk.meta_data.path_in_schema));
    if (footer.schema && isWhole) return footer;
  } catch {
    // Thrift's own message would not help the user.
  }
  throw damage("its Parquet footer is damaged", label);
}

/** The least and greatest value of a column in a row group, as their plain bytes. */
export function boundsOf(group: GroupMetadata, path: string): { min: Buffer; max: Buffer } | undefined {
  const statistics = group.columns.find((chunk) => chunk.meta_data.path_in_schema.join(".") === path)?.meta_data
    .statistics;
  if (!statistics?.min_value || !statistics.max_value) return undefined;
  return { min: Buffer.from(statistics.min_value), max: Buffer.from(statistics.max_value) };
}
