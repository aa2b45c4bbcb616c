import { createHash } from "node:crypto";
import { type Chunks, peek } from "../base/chunks.js";
import { failure, hasCode, OsmChangesetsError } from "../base/errors.js";
import { locateSource } from "./locate.js";
import { isUrl, isWebHdfs, type Source, type SourceOptions } from "./source.js";

/** The checksum that `--md5` specifies: in hex, or in a file or at a URL in the format of `md5sum`. */
export async function expectedMd5(given: string, input: Source, options: SourceOptions): Promise<string> {
  if (/^[0-9a-f]{32}$/i.test(given)) return given.toLowerCase();
  const source = await locateSource(given, options).catch((error) => {
    if (isUrl(given) || !hasCode(error, "input")) throw error;
    const problem = `--md5 takes 32 hex digits, a file or a URL: ${error.message}`;
    throw new OsmChangesetsError({ code: "usage", problem, isMissing: error.details.isMissing });
  });
  try {
    const { head } = await peek(source.read(), 1024 * 1024);
    const lines = head.toString(head[0] === 0xff ? "utf16le" : "utf8").split("\n");
    const checksums = lines.flatMap((line) => {
      const checksum = /(?<![0-9a-z])[0-9a-f]{32}(?![0-9a-z])/i.exec(line)?.[0];
      return checksum ? [{ checksum, names: line.split(/[\s*/()]+/) }] : [];
    });
    const names = [input.name, input.label].map((name) => name.slice(name.lastIndexOf("/") + 1));
    const found =
      checksums.length === 1 ? checksums[0] : checksums.find((each) => names.some((name) => each.names.includes(name)));
    if (!found) throw failure("input", `${source.label} contains no MD5 checksum for ${input.label}`);
    return found.checksum.toLowerCase();
  } finally {
    source.close();
  }
}

/** The location of an input's `.md5` file. A query string, which may contain a token, stays at the end. */
export function md5Beside(location: string): string {
  if (isUrl(location)) return location.replace(/(?=[?#])|$/, ".md5");
  // In HDFS a question mark is part of the name, unless a parameter follows.
  return isWebHdfs(location) ? location.replace(/(?=\?[\w.]+=)|$/, ".md5") : `${location}.md5`;
}

/** Yields the chunks unchanged, and throws at the end if their checksum is wrong. */
export async function* checkMd5(chunks: Chunks, expected: string): Chunks {
  const hash = createHash("md5");
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
  const actual = hash.digest("hex");
  if (actual !== expected) {
    const advice = "The file is damaged, or the checksum belongs to another version. Fetch both again.";
    throw failure("input", `the MD5 checksum is ${actual}, not ${expected}`, advice);
  }
}
