import { readFile } from "node:fs/promises";
import { failure } from "../base/errors.js";
import { unreadable } from "./local-source.js";

/** A small text file that a person wrote: UTF-8, or UTF-16 with its byte-order mark, as PowerShell saves it. */
export async function readTextFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error) => Promise.reject(unreadable(path, error)));
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // Reported below.
  }
  throw failure("input", `${path} is not valid ${encoding.toUpperCase()} text`, "Save it as UTF-8.");
}
