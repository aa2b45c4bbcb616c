// Small files that a flag names, which are read whole.
import { peek } from "../base/chunks.js";
import { failure } from "../base/errors.js";
import { formatBytes } from "../base/text.js";
import { locateSource } from "./locate.js";
import { redactLocation, type SourceOptions } from "./source.js";

const MAX_TEXT_BYTES = 100_000_000;

/** Undefined if the file has more than `maxBytes`. */
export async function readUpTo(
  maxBytes: number,
  location: string,
  options: SourceOptions,
): Promise<Buffer | undefined> {
  const source = await locateSource(location, { ...options, ranged: false });
  try {
    await source.open();
    const peeked = (source.size ?? 0) > maxBytes ? undefined : await peek(source.read(), maxBytes + 1);
    return peeked?.isWhole ? peeked.head : undefined;
  } finally {
    source.close();
  }
}

/** A text file that a person wrote: UTF-8, or UTF-16 with its byte-order mark, as PowerShell saves it. */
export async function readTextFile(path: string, options: SourceOptions = {}): Promise<string> {
  const bytes = await readUpTo(MAX_TEXT_BYTES, path, options);
  if (!bytes) throw failure("input", `${redactLocation(path)} is larger than ${formatBytes(MAX_TEXT_BYTES)}`);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // Reported below.
  }
  throw failure("input", `${redactLocation(path)} is not valid ${encoding.toUpperCase()} text`, "Save it as UTF-8.");
}
