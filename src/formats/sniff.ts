// Detects a file's compression or format from its first bytes.
import { failure, type OsmChangesetsError } from "../base/errors.js";

export type Compression = "bzip2" | "gzip" | "none";

export const SNIFF_BYTES = 1024;

export function sniffCompression(head: Buffer): Compression {
  if (/^BZh[1-9]/.test(head.toString("latin1", 0, 4))) return "bzip2";
  return head[0] === 0x1f && head[1] === 0x8b ? "gzip" : "none";
}

export const ORC_MAGIC = "ORC";

export interface Format {
  name: string;
  isIt(head: Buffer): boolean;
  advice: string;
  /** For an archive or compressed data: the command that writes its content to stdout. */
  unpackCommand?: string;
  /** Whether the advice is to fetch the same data as XML. */
  hasXmlForm?: boolean;
}

function has(magic: string, offset = 0): (head: Buffer) => boolean {
  return (head) => head.toString("latin1", offset, offset + magic.length) === magic;
}

function startsLike(pattern: RegExp): (head: Buffer) => boolean {
  return (head) => pattern.test(head.toString("utf8", 0, SNIFF_BYTES).trimStart());
}

function unpackWith(unpackCommand: string): Pick<Format, "advice" | "unpackCommand"> {
  const advice = `Unpack it into a pipe, and give - as the input: ${unpackCommand} FILE | osm-changesets ...`;
  return { advice, unpackCommand };
}

export const HTML_ADVICE =
  "It is probably an error or login page, saved in place of the file. Check the URL and fetch it again.";

const FORMATS: Format[] = [
  { name: "a zip archive", isIt: has("PK\x03\x04"), ...unpackWith("unzip -p") },
  { name: "xz data", isIt: has("\xfd7zXZ\0"), ...unpackWith("xz -dc") },
  { name: "zstd data", isIt: has("\x28\xb5\x2f\xfd"), ...unpackWith("zstd -dc") },
  { name: "a 7z archive", isIt: has("7z\xbc\xaf"), ...unpackWith("7z x -so") },
  { name: "a tar archive", isIt: has("ustar", 257), ...unpackWith("tar -xOf") },
  { name: "gzip data", isIt: has("\x1f\x8b"), ...unpackWith("gzip -dcf") },
  { name: "bzip2 data", isIt: has("BZh"), ...unpackWith("bzip2 -dcf") },
  {
    name: "a Parquet file",
    isIt: has("PAR1"),
    advice: "It is converted already. To read a dataset, give its folder as the only input.",
  },
  {
    name: "an OSM PBF file",
    isIt: has("OSMHeader", 6),
    advice: "PBF contains map data and no changesets. Convert it with `osm-changesets elements`.",
  },
  {
    name: "an ORC file",
    // Text may start with the same letters.
    isIt: (head) => has(ORC_MAGIC)(head) && head.some((byte) => byte < 9),
    advice:
      "`convert` and `elements` read the osm-pds tables, unless the file is compressed with another tool. An ORC file that follows an XML input must be named *.orc.",
  },
  {
    name: "JSON",
    isIt: startsLike(/^[{[]/),
    advice: "Fetch the XML form: for the OSM API, leave .json off the URL.",
    hasXmlForm: true,
  },
  { name: "an HTML page", isIt: startsLike(/^<(!doctype html|html[\s>])/i), advice: HTML_ADVICE },
];

/** The known format that an input starts like, unless it is the wanted one. */
export function detectFormat(head: Buffer, wanted: string): Format | undefined {
  return FORMATS.find(({ name, isIt }) => !name.includes(wanted) && !wanted.includes(name) && isIt(head));
}

/** An error that says what the input seems to be, if it is empty or in a format that is known and not wanted. */
export function foreignFormat(head: Buffer, wanted: string): OsmChangesetsError | undefined {
  if (head.length === 0)
    return failure("input", "the input is empty", "Check the download or the command that wrote it.");
  const format = detectFormat(head, wanted);
  return format && failure("input", `the input looks like ${format.name}, not ${wanted}`, format.advice);
}
