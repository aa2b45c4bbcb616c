// The container format of PBF: blobs, each after a header that gives its type and size.
import { asBuffer, type Chunks } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import { PageBuffer, readWindow } from "../../base/window.js";
import { damaged, inBlob } from "./errors.js";
import { type FileHeader, readHeader } from "./header.js";
import { BadData, Message } from "./message.js";
import { notPbf, PEEK_BYTES } from "./other-input.js";
import { type Blob, contentOf, MAX_BLOB_BYTES } from "./unpack.js";

/** The format's own limit. */
const MAX_HEADER_BYTES = 64 * 1024;
const STEP_BYTES = 64 * 1024;
/** How a data blob's header usually begins, after its length: field 1, seven bytes, the type. */
const DATA_MARK = Buffer.from("\x0a\x07OSMData", "latin1");

/** A file has one header, unless several files were joined. A reader must skip a blob of any other type. */
export type FileBlock = Blob | { header: FileHeader } | { unknownType: string };

export class BlobReader {
  /** Whether osmium could read all blobs so far, so that an error may recommend an osmium command. */
  isReadableByOsmium = true;
  private readonly buffer: PageBuffer;

  /** @param offset of the first of `chunks` in the file. It is always where the next blob starts. */
  constructor(
    chunks: Chunks,
    public offset = 0,
  ) {
    this.buffer = new PageBuffer(chunks, offset);
  }

  /** Reads up to the file's first header. `passed` hears of what stands before it. */
  async readHeader(onUnknownBlob?: (frame: { unknownType: string }) => void): Promise<FileHeader> {
    if (!(await this.startsLikePbf())) throw await notPbf(await this.read(0, PEEK_BYTES));
    for (;;) {
      const { offset } = this;
      const frame = await this.next();
      if (!frame || "bytes" in frame) throw damaged(offset, "the file's OSMHeader is missing");
      if ("header" in frame) return frame.header;
      onUnknownBlob?.(frame);
    }
  }

  /** Returns undefined at the end of the file. */
  async next(): Promise<FileBlock | undefined> {
    const { offset } = this;
    this.buffer.release(offset);
    if (await this.isAtEnd()) return undefined;
    const headerSize = (await this.readAll(offset, 4)).readUInt32BE();
    if (headerSize > MAX_HEADER_BYTES) throw damaged(offset, "its header is over the format's limit of 64 KiB");
    const header = await this.readAll(offset + 4, headerSize);
    const { type, size } = inBlob(offset, () => parseBlobHeader(header));
    if (size > MAX_BLOB_BYTES) throw damaged(offset, "it is over the format's limit of 32 MiB");
    const blob = { offset, bytes: new Uint8Array(await this.readAll(offset + 4 + headerSize, size)) };
    this.offset = offset + 4 + headerSize + size;
    this.isReadableByOsmium &&= type === (offset === 0 ? "OSMHeader" : "OSMData") && contentOf(blob).method !== "zstd";
    if (type === "OSMData") return blob;
    return type === "OSMHeader" ? { header: await readHeader(blob) } : { unknownType: type };
  }

  async skipTo(offset: number): Promise<void> {
    // The buffer lets go only of what it has read.
    for (; this.offset < offset; this.offset += STEP_BYTES) {
      await this.read(this.offset, STEP_BYTES);
      this.buffer.release(this.offset);
    }
    this.offset = offset;
  }

  /** Moves to what looks like the first data blob that starts before `end`, and returns whether there is one. */
  async seek(end: number): Promise<boolean> {
    for (; this.offset < end; this.offset += STEP_BYTES) {
      this.buffer.release(this.offset);
      const bytes = await this.read(this.offset, Math.min(STEP_BYTES, end - this.offset) + 3 + DATA_MARK.length);
      for (let at = bytes.indexOf(DATA_MARK, 4); at >= 0; at = bytes.indexOf(DATA_MARK, at + 1)) {
        if (bytes.readUInt32BE(at - 4) > MAX_HEADER_BYTES) continue;
        this.offset += at - 4;
        return true;
      }
    }
    return false;
  }

  /** Whether `seek` would find the next blob. */
  async isAtMark(): Promise<boolean> {
    return DATA_MARK.equals((await this.read(this.offset, 4 + DATA_MARK.length)).subarray(4));
  }

  private async isAtEnd(): Promise<boolean> {
    return (await this.read(this.offset, 1)).length === 0;
  }

  /** A length within the limit starts with two zeros, as no other format's magic does. */
  private async startsLikePbf(): Promise<boolean> {
    const start = await this.read(0, 64);
    if (start.length < 4 || start.readUInt32BE() > MAX_HEADER_BYTES) return false;
    // Then a file that is cut off or damaged is called so.
    if (start.includes("OSMHeader")) return true;
    const header = await this.read(4, start.readUInt32BE());
    try {
      return parseBlobHeader(header) !== undefined;
    } catch {
      return false;
    }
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

function parseBlobHeader(bytes: Uint8Array): { type: string; size: number } {
  const header = new Message(bytes);
  let [type, size]: [string | undefined, number] = [undefined, -1];
  while (header.next()) {
    if (header.field === 1) type = header.text();
    else if (header.field === 3) size = header.integer();
  }
  if (type === undefined || size < 0) throw new BadData("its header lacks a type or a size");
  return { type, size };
}
