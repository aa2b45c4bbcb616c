// The frame of a PBF file: blobs, each behind a header that gives its type and size.
import { inflateSync } from "node:zlib";
import { asBuffer, type Chunks } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";
import { abbreviate, formatCount } from "../../base/text.js";
import { PageBuffer, readWindow } from "../../base/window.js";
import { BadData, Message } from "../protobuf.js";
import { foreignFormat, SNIFF_BYTES } from "../sniff.js";
import { damaged, inBlob } from "./faults.js";

// The format's own limits.
const MAX_HEADER_BYTES = 64 * 1024;
const MAX_BLOB_BYTES = 32 * 1024 * 1024;

const OTHER_COMPRESSIONS: Record<number, string> = { 4: "LZMA", 5: "bzip2", 6: "LZ4", 7: "zstd" };
const KNOWN_FEATURES = ["OsmSchema-V0.6", "DenseNodes", "HistoricalInformation", "LocationsOnWays"];
const REWRITE = "Write it again in the usual form: osmium cat FILE -o plain.osm.pbf";
/** How a data blob's header begins, after its length: field 1, seven bytes, the type. */
const DATA_MARK = Buffer.from("\x0a\x07OSMData", "latin1");

export interface Blob {
  /** Of its length prefix, in the file. */
  offset: number;
  bytes: Uint8Array;
}

export interface FileHeader {
  isHistory: boolean;
  hasLocationsOnWays: boolean;
  /** In milliseconds. */
  timestamp?: number;
}

export class BlobReader {
  private readonly buffer: PageBuffer;

  /** @param offset of the first of `chunks` in the file. It is always where the next blob starts. */
  constructor(
    chunks: Chunks,
    public offset = 0,
  ) {
    this.buffer = new PageBuffer(chunks, offset);
  }

  async readHeader(): Promise<FileHeader> {
    const head = await this.read(0, SNIFF_BYTES);
    // An archive may hold a PBF file's first bytes unchanged, so it is looked for first.
    const foreign = foreignFormat(head, "OSM PBF");
    if (foreign) throw foreign;
    if (!head.subarray(0, 64).includes("OSMHeader")) {
      const advice =
        "For map data in XML, first run: osmium cat FILE -o map.osm.pbf. For changesets, there is `osm-changesets convert`.";
      throw failure(
        "input",
        `the input ${/^\s*</.test(head.toString()) ? "looks like XML, not" : "is not"} OSM PBF`,
        advice,
      );
    }
    const blob = (await this.next("OSMHeader")) as Blob;
    return inBlob(0, () => parseHeader(unpack(blob)));
  }

  /** Undefined at the end of the file. */
  async next(expectedType = "OSMData"): Promise<Blob | undefined> {
    const { offset } = this;
    this.buffer.release(offset);
    if (await this.isAtEnd()) return undefined;
    const headerSize = (await this.readAll(offset, 4)).readUInt32BE();
    if (headerSize > MAX_HEADER_BYTES) throw damaged(offset, "its header is over the format's limit of 64 KiB");
    const header = new Message(await this.readAll(offset + 4, headerSize));
    let [type, size] = ["", -1];
    inBlob(offset, () => {
      while (header.next()) {
        if (header.field === 1) type = header.text();
        else if (header.field === 3) size = header.integer();
      }
    });
    if (type !== expectedType || size < 0)
      throw damaged(
        offset,
        `its type is "${abbreviate(type, 20)}" and its size ${size}, where ${expectedType} should be`,
      );
    if (size > MAX_BLOB_BYTES) throw damaged(offset, "it is over the format's limit of 32 MiB");
    const bytes = new Uint8Array(await this.readAll(offset + 4 + headerSize, size));
    this.offset = offset + 4 + headerSize + size;
    return { offset, bytes };
  }

  async skipTo(offset: number): Promise<void> {
    // The buffer lets go only of what it has read.
    await this.read(this.offset, offset - this.offset);
    this.offset = offset;
  }

  private async isAtEnd(): Promise<boolean> {
    return (await this.read(this.offset, 1)).length === 0;
  }

  /** Moves to what looks like the first blob that starts before `end`, and returns whether there is one. */
  async seek(end: number): Promise<boolean> {
    for (const step = 64 * 1024; this.offset < end; this.offset += step) {
      this.buffer.release(this.offset);
      const bytes = await this.read(this.offset, Math.min(step, end - this.offset) + 3 + DATA_MARK.length);
      for (let at = bytes.indexOf(DATA_MARK, 4); at >= 0; at = bytes.indexOf(DATA_MARK, at + 1)) {
        if (bytes.readUInt32BE(at - 4) > MAX_HEADER_BYTES) continue;
        this.offset += at - 4;
        return true;
      }
    }
    return false;
  }

  private async read(start: number, length: number): Promise<Buffer> {
    return asBuffer(readWindow(await this.buffer.window(start, start + length), start, length));
  }

  private async readAll(start: number, length: number): Promise<Buffer> {
    const bytes = await this.read(start, length);
    if (bytes.length === length) return bytes;
    const problem = `the input ends in the middle of a PBF blob (byte ${formatCount(start + bytes.length)})`;
    throw failure("input", problem, "The download is probably incomplete. Fetch it again.");
  }
}

export function unpack({ bytes, offset }: Blob): Uint8Array {
  const blob = new Message(bytes);
  let size: number | undefined;
  let packed: Uint8Array | undefined;
  while (blob.next()) {
    if (blob.field === 1) return blob.bytes();
    if (blob.field === 2) size = blob.integer();
    else if (blob.field === 3) packed = blob.bytes();
    else {
      const compression = OTHER_COMPRESSIONS[blob.field] ?? "an unknown method";
      throw failure(
        "input",
        `the blob at byte ${formatCount(offset)} has an unsupported compression: ${compression}`,
        REWRITE,
      );
    }
  }
  if (!packed) throw new BadData("it holds no data");
  if ((size ?? 0) > MAX_BLOB_BYTES) throw new BadData("unpacked, it is over the format's limit of 32 MiB");
  const data = inflateSync(packed, {
    maxOutputLength: MAX_BLOB_BYTES,
    chunkSize: Math.max(64 * 1024, (size ?? 0) + 1),
  });
  if (size !== undefined && data.length !== size) throw new BadData("unpacked, it does not have its stated size");
  return data;
}

function parseHeader(bytes: Uint8Array): FileHeader {
  const header = new Message(bytes);
  const features: string[] = [];
  let timestamp: number | undefined;
  while (header.next()) {
    if (header.field === 32) timestamp = header.integer() * 1000;
    if (header.field !== 4 && header.field !== 5) continue;
    const feature = header.text();
    if (header.field === 4 && !KNOWN_FEATURES.includes(feature)) {
      throw failure(
        "input",
        `the file has the required feature "${abbreviate(feature)}", which is not supported`,
        REWRITE,
      );
    }
    features.push(feature);
  }
  const isTime = timestamp !== undefined && timestamp > 0 && timestamp < Date.UTC(10_000, 0);
  return {
    isHistory: features.includes("HistoricalInformation"),
    hasLocationsOnWays: features.includes("LocationsOnWays"),
    timestamp: isTime ? timestamp : undefined,
  };
}
