import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import type { Chunks } from "../../base/chunks.js";
import { failure, messageOf, systemCode } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";

/** Reads every member of a gzip file. */
export async function* decompressGzip(chunks: Chunks): Chunks {
  const gunzip = createGunzip({ chunkSize: 256 * 1024 });
  let size = 0;
  // zlib stops at a zero where a member could start. Padding may follow; data must not.
  let lastNonZero = -1;
  async function* counted(): Chunks {
    for await (const chunk of chunks) {
      const last = chunk.findLastIndex((byte) => byte !== 0);
      if (last >= 0) lastNonZero = size + last;
      size += chunk.length;
      if (!gunzip.readableEnded) yield chunk;
    }
  }
  // An error from either side reaches the loop below through `gunzip`.
  const fed = new Promise((resolve) => pipeline(counted(), gunzip, resolve));
  try {
    yield* gunzip.iterator({ destroyOnReturn: false });
    const error = await fed;
    if (error) throw error;
  } catch (error) {
    if (!systemCode(error)?.startsWith("Z_")) throw error;
    if (systemCode(error) === "Z_BUF_ERROR") {
      const problem = `the input ends in the middle of its gzip data (byte ${formatCount(size)})`;
      throw failure("input", problem, "The download is probably incomplete. Fetch it again.");
    }
    throw damaged(gunzip.bytesWritten, messageOf(error));
  } finally {
    gunzip.destroy();
  }
  if (lastNonZero >= gunzip.bytesWritten)
    throw damaged(gunzip.bytesWritten, "what follows the end of a member is not gzip");
}

function damaged(offset: number, cause: string): Error {
  return failure(
    "input",
    `the gzip data is damaged near byte ${formatCount(offset)}: ${cause}`,
    "Fetch the file again.",
  );
}
