// E-mail addresses, which must not reach a derived column in any spelling.

const ENCODED_AT = /[\uff20\ufe6b]|%(?:25)?40|&(?:#0{0,3}64|#x0{0,2}40|commat);/gi;

/** A word that stands for a symbol, as in `me [at] mail (dot) example`. */
const spelled = (word: string): string => String.raw`[\s_([{<-]{1,3}(?:${word})[\s_)\]}>-]{1,3}`;
const SPELLED_DOT = new RegExp(spelled("dot"), "gi");
const DOMAIN = String.raw`(?:[\p{L}\d-]{1,63}(?:\.|${spelled("dot")})){1,5}\p{L}`;
const AT_DOMAIN = new RegExp(`(?:${spelled("at|@")}| ?@ ?)(${DOMAIN})`, "giu");

/** Rewrites each disguised address in the usual form, with `@` and dots. */
export function withPlainAddresses(text: string): string {
  return text
    .replace(ENCODED_AT, "@")
    .replace(AT_DOMAIN, (_, domain: string) => `@${domain.replace(SPELLED_DOT, ".")}`);
}

/** The text must first go through `withPlainAddresses`. */
export function hasEmailAddress(text: string): boolean {
  return /@[^\s@]*\.\p{L}/u.test(text);
}
