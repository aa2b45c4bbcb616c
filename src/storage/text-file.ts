import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { failure } from "../base/errors.js";
import { STANDARD_INPUT, unreadable } from "./local-source.js";
import { locateSource } from "./locate.js";
import { hasScheme, redactLocation, type SourceOptions } from "./source.js";

/** A small text file that a person wrote: UTF-8, or UTF-16 with its byte-order mark, as PowerShell saves it. */
export async function readTextFile(path: string, options: SourceOptions = {}): Promise<string> {
  const bytes =
    hasScheme(path) || path === STANDARD_INPUT
      ? await download(path, options)
      : await readFile(path).catch((error) => Promise.reject(unreadable(path, error)));
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // Reported below.
  }
  throw failure("input", `${redactLocation(path)} is not valid ${encoding.toUpperCase()} text`, "Save it as UTF-8.");
}

async function download(location: string, options: SourceOptions): Promise<Buffer> {
  const source = await locateSource(location, options);
  return buffer(source.read()).finally(() => source.close());
}
