// A server's own explanation of an error, made safe for a terminal and a log.
import { abbreviate } from "../base/text.js";

/** Enough for AWS's longest usual message, which names a role, an action, a resource and a policy. */
const MAX_LENGTH = 500;
const HIDDEN = "[hidden]";

/** Servers quote parts of the request. These patterns find credentials there that the caller does not know. */
const CREDENTIAL_PATTERNS = [
  /(?<=(credential|signature|token|delegation)=)[^\s,&"'<]+/gi,
  /\b(AKIA|ASIA)[A-Z\d]{16}\b/g,
  /[A-Za-z\d+]{40,}=*/g,
];

/** One line of limited length, with no control characters and none of `secrets`. */
export function safeServerMessage(text: string, secrets: Iterable<string>): string {
  let safe = text.replace(/[\s\p{Cc}\p{Cf}]+/gu, " ");
  // The longest comes first, because one secret may contain another.
  for (const secret of [...secrets].filter(Boolean).sort((a, b) => b.length - a.length))
    safe = safe.replaceAll(secret, HIDDEN).replaceAll(encodeURIComponent(secret), HIDDEN);
  for (const pattern of CREDENTIAL_PATTERNS) safe = safe.replace(pattern, HIDDEN);
  return abbreviate(safe.trim(), MAX_LENGTH);
}
