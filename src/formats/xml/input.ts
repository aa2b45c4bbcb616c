import type { Chunks } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";
import type { BlockDecoder } from "../bzip2/blocks.js";
import { foreignFormat, SNIFF_BYTES } from "../sniff.js";
import { sniffEncoding } from "../text/encoding.js";
import { openText, type TextInput } from "../text/input.js";

export async function openXml(bytes: Chunks, decoder: () => BlockDecoder, headBytes = SNIFF_BYTES): Promise<TextInput> {
  const input = await openText(bytes, decoder, headBytes, sniffEncoding);
  expectXml(input.head, input.isWhole);
  return input;
}

/** @param textAdvice replaces the usual advice if the input is JSON or other text */
export function expectXml(head: Buffer, isWhole: boolean, textAdvice?: string): void {
  const start = head.toString("utf8", 0, SNIFF_BYTES).trimStart();
  const isBlank = isWhole && head.length <= SNIFF_BYTES && start === "";
  const foreign = foreignFormat(isBlank ? Buffer.alloc(0) : head, "XML");
  if (foreign && textAdvice && /^[{[]/.test(start)) throw failure("input", foreign.details.problem, textAdvice);
  if (foreign) throw foreign;
  if (start !== "" && !start.startsWith("<")) {
    const problem = `the input is not XML: it starts with ${JSON.stringify(start.slice(0, 24))}`;
    throw failure("input", problem, textAdvice ?? "XML can be read as it is, or compressed with bzip2 or gzip.");
  }
}
