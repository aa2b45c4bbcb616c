// Text in any encoding, to UTF-8.
import type Iconv from "iconv-lite";
import { asBuffer, type Chunks } from "../../base/chunks.js";
import { loadCommonJs } from "../../base/commonjs.js";
import { failure } from "../../base/errors.js";
import { abbreviate, formatCount } from "../../base/text.js";
import { SNIFF_BYTES } from "../sniff.js";

const CONVERT_FIRST = "Convert it to UTF-8 first, for example with iconv.";

/** The encoding that the first bytes show, or else the one that the XML declaration names. */
export function sniffEncoding(head: Buffer): string {
  const start = head.toString("latin1", 0, SNIFF_BYTES);
  if (/^(\xff\xfe|<\0)\0\0|^\0\0(\xfe\xff|\0<)/.test(start))
    throw failure("input", "the input is in UTF-32", CONVERT_FIRST);
  if (/^\xff\xfe|^[<\s]\0[^\0]\0/.test(start)) return "utf-16le";
  if (/^\xfe\xff|^\0[<\s]\0[^\0]/.test(start)) return "utf-16be";
  // After a UTF-8 byte-order mark this does not match: the mark wins.
  const declared = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/.exec(start)?.[1].toLowerCase();
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  return declared === undefined || /^(utf-?(8|16.*)|(us-)?ascii)$/.test(declared) ? "utf-8" : declared;
}

/** For text that declares none. A byte-order mark wins over the encoding that the user states. */
export function sniffTextEncoding(head: Buffer, stated?: string): string {
  const start = head.toString("latin1", 0, 4);
  if (/^(\xff\xfe|\xfe\xff|\0\0\xfe\xff|\xef\xbb\xbf)/.test(start)) return sniffEncoding(head);
  if (/^[^\0]\0[^\0]\0/.test(start)) return "utf-16le";
  if (/^\0[^\0]\0[^\0]/.test(start)) return "utf-16be";
  return stated === undefined || /^utf-?8(-sig)?$/i.test(stated) ? "utf-8" : stated.toLowerCase();
}

export function isKnownEncoding(name: string): boolean {
  try {
    return Boolean(decoderFor(sniffTextEncoding(Buffer.alloc(0), name)));
  } catch {
    return false;
  }
}

export async function* toUtf8(chunks: Chunks, encoding: string): Chunks {
  const decode = decoderFor(encoding);
  let offset = 0;
  const convert = (chunk?: Uint8Array): Buffer => {
    try {
      return Buffer.from(decode(chunk));
    } catch {
      const where = chunk
        ? `between bytes ${formatCount(offset)} and ${formatCount(offset + chunk.length)}`
        : "at its end";
      throw failure("input", `the text is not valid ${encoding.toUpperCase()} ${where}`);
    }
  };
  for await (const chunk of chunks) {
    yield convert(chunk);
    offset += chunk.length;
  }
  yield convert();
}

/** What Windows-1252 has at 0x80 to 0x9F. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** TextDecoder misreads the Korean letters that Windows adds to the first, and swaps control characters in the others. */
const INEXACT_IN_NODE = ["euc-kr", "ibm866", "shift_jis"];

/** The returned function takes each chunk, then nothing to mark the end. */
function decoderFor(encoding: string): (chunk?: Uint8Array) => string {
  // TextDecoder takes these two for one encoding, and which one depends on Node's version.
  const latin1 = (chunk?: Uint8Array): string => (chunk ? asBuffer(chunk).toString("latin1") : "");
  if (/^(iso[-_]?8859[-_]?1|latin-?1|l1)$/.test(encoding)) return latin1;
  if (/^(windows|cp)-?1252$/.test(encoding)) {
    return (chunk) =>
      latin1(chunk).replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252[character.charCodeAt(0) - 0x80]);
  }
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    if (INEXACT_IN_NODE.includes(decoder.encoding)) return codePageDecoder(decoder.encoding);
    return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined });
  } catch {
    return codePageDecoder(encoding);
  }
}

/** For the code pages that TextDecoder lacks, such as cp850 and cp437 of DOS. */
function codePageDecoder(encoding: string): (chunk?: Uint8Array) => string {
  const iconv = loadCommonJs<typeof Iconv>("iconv-lite");
  // The library also has "encodings" that are not for text.
  if (/^(base64|hex|binary)$/.test(encoding.replace(/[^a-z\d]/g, "")) || !iconv.encodingExists(encoding))
    throw failure("input", `the XML declares the unknown encoding "${abbreviate(encoding)}"`, CONVERT_FIRST);
  const decoder = iconv.getDecoder(encoding);
  return (chunk) => {
    const text = (chunk ? decoder.write(asBuffer(chunk)) : decoder.end()) ?? "";
    // The library has no strict mode: it writes this character for bytes that it cannot decode.
    if (text.includes("\ufffd")) throw new RangeError("invalid bytes");
    return text;
  };
}
