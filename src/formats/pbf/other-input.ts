// The error for an input that is not PBF. For a compressed file, the advice depends on its content.
import { constants, gunzipSync } from "node:zlib";
import { amend, failure, type OsmChangesetsError, withAdvice } from "../../base/errors.js";
import { detectFormat, foreignFormat, SNIFF_BYTES, sniffCompression } from "../sniff.js";

/** Enough for the first block of bzip2. */
export const PEEK_BYTES = 1024 * 1024;

const OSMIUM_FORMATS = { none: "osm", gzip: "osm.gz", bzip2: "osm.bz2" };
const OTHER_ADVICE =
  "Name the output map.osh.pbf if the data has history. For changesets, use `osm-changesets convert`.";
const DIFF_ADVICE = "This is an osmChange file. To count what it maps, use `osm-changesets edits`.";

/** @param start the input's first `PEEK_BYTES` */
export async function notPbf(start: Buffer): Promise<unknown> {
  const head = start.subarray(0, SNIFF_BYTES);
  const compression = sniffCompression(head);
  const inner = compression === "none" ? head : await peek(start, compression).catch(() => undefined);
  const innerFormat = inner && foreignFormat(inner, "OSM PBF");
  if (inner && !innerFormat && isXml(inner)) {
    const what = compression === "none" ? "XML" : `XML in ${compression}`;
    const advice = `For map data in XML, first run: osmium cat FILE -F ${OSMIUM_FORMATS[compression]} -o map.osm.pbf`;
    const other = inner.includes("<osmChange") ? DIFF_ADVICE : OTHER_ADVICE;
    return failure("input", `the input looks like ${what}, not OSM PBF`, `${advice}\n${other}`);
  }
  const foreign = foreignFormat(head, "OSM PBF");
  if (!foreign) return failure("input", "the input is not OSM PBF");
  return inner?.includes("OSMHeader") ? foreign : withAdviceForXml(foreign, head);
}

/** In UTF-8 or UTF-16, with or without a byte order mark. */
function isXml(head: Buffer): boolean {
  return /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*</.test(head.toString("latin1"));
}

/** The usual advice is to unpack into a pipe, or to fetch XML. Here, XML must also be converted to PBF. */
function withAdviceForXml(error: OsmChangesetsError, head: Buffer): unknown {
  const { advice, unpackCommand, hasXmlForm } = detectFormat(head, "OSM PBF") ?? {};
  if (hasXmlForm) return withAdvice(error, "Then run: osmium cat FILE -F osm -o map.osm.pbf");
  if (!unpackCommand) return error;
  const command = `${unpackCommand} FILE | osmium cat -F osm -o map.osm.pbf`;
  return amend(error, () => ({ advice: `${advice}\nIf it contains XML, not PBF, first run: ${command}` }));
}

async function peek(start: Buffer, compression: "gzip" | "bzip2"): Promise<Buffer | undefined> {
  if (compression === "gzip") return gunzipSync(start.subarray(0, 4096), { finishFlush: constants.Z_SYNC_FLUSH });
  const { decompressBzip2 } = await import("../bzip2/decompress.js");
  const { sharedKernelDecoder } = await import("../bzip2/kernel-decoder.js");
  async function* chunks(): AsyncGenerator<Buffer> {
    yield start;
  }
  for await (const text of decompressBzip2(chunks(), sharedKernelDecoder()))
    return Buffer.from(text.subarray(0, SNIFF_BYTES));
  return undefined;
}
