// A pointer file is a short text file whose only line says where the newest dump is. Sites that name dumps by date have one.
import { dirname, resolve } from "node:path";
import { failure } from "../../base/errors.js";
import { withCredentialsOf } from "../../storage/http/client.js";
import { hasScheme, isUrl } from "../../storage/source.js";

export const MAX_POINTER_BYTES = 8192;

/** The only line of a file, if the file is a pointer. Neither XML nor compressed bytes look like one. */
export function pointerLine(content: Buffer): string | undefined {
  if (content.length > MAX_POINTER_BYTES) return undefined;
  const line = content.toString(content[0] === 0xff ? "utf16le" : "utf8").trim();
  return /^[^<\p{Cc}\ufffd]+$/u.test(line) ? line : undefined;
}

/** The dump's location. A pointer on the network must not give access to this machine's files or cloud credentials. */
export function pointerTarget(pointer: string, line: string): string {
  if (!hasScheme(pointer)) return hasScheme(line) ? line : resolve(dirname(pointer), line);
  if (!isUrl(line) || !URL.canParse(line))
    throw failure(
      "input",
      "it is neither a dump nor a pointer to one",
      "A pointer file on the network must contain one http or https URL.",
    );
  return isUrl(pointer) ? withCredentialsOf(new URL(pointer), new URL(line)).href : line;
}
