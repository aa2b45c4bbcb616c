// A changeset's hashtags, from the tags `hashtags` and `comment`.
import { hasEmailAddress, withPlainAddresses } from "./email.js";
import { mayBeCut } from "./tag-values.js";

/** The second is the full-width form, which Chinese and Japanese keyboards type. */
export const HASH_SIGNS = ["#", "＃"];
const HASH_SIGN = /[#＃]/;

/** Punctuation that is spelling inside a word: the joiners of Persian and Sinhala, and Hebrew and Tibetan marks. */
const JOINERS = String.raw`[\u200c\u200d\u05be\u05f3\u05f4\u0f0b\u0f0c]+`;
const INSIDE_WORD = String.raw`(?<=[\p{L}\p{M}])${JOINERS}(?=[\p{L}\p{M}])|(?<=[lL])·(?=[lL])`;
const LAST_JOINER = /[\u200c\u200d]$/;
/**
 * A hashtag ends where iD ends it, and at the punctuation of other scripts too. `-`, `_`, `+` and `&` do not end it.
 */
const HASHTAG = new RegExp(
  String.raw`[#＃](?:[^\s\p{P}\u2000-\u206f\u2e00-\u2e7f$<=>^\x60|~]|[-_&]|${INSIDE_WORD})+`,
  "gu",
);

const LINK_STARTS = [
  /(?:https?|ftp):(?:\/|$)|\bwww\./,
  // The path or the query after a host
  /(?:\/|\?[\w-]+=)(?<=[^\s./]\.[a-z]{2,24}(?::\d{1,5})?(?:\/|\?[\w-]+=))/,
  // A fragment with a value, as in `#map=17/1.5/2.5`
  /#(?<=[\w/]#)[a-z]+=/,
];
/** Chinese and Japanese put no space after a link, so it also ends at a sentence's punctuation. */
const REST_OF_LINK = /(?:(?![,;]#)[^\s"<>«»“”、。「」『』【】（），；！？＃،؛؟।])*/;
/** The fragment of a link is not a hashtag. */
const LINK = new RegExp(`(?:${LINK_STARTS.map(({ source }) => source).join("|")})${REST_OF_LINK.source}`, "gi");

/** One editor sent its spaces as `+`. That shows before a hashtag or a link, or in a text of several words and no space. */
const PLUS_AS_SPACE = /\+(?:[#＃]|https?:)|^[#＃][^\s+]+\+[^\s+]+\+\S+$/;
const LETTER = /\p{L}/u;

export function hashtagsOf(hashtagsTag: string, comment: string): string[] {
  const found = new Set<string>();
  const hasPlusAsSpace = PLUS_AS_SPACE.test(comment) || PLUS_AS_SPACE.test(hashtagsTag);
  function addFrom(text: string, isCut: boolean): void {
    const words = (hasPlusAsSpace ? text.replaceAll("+", " ") : text).replace(LINK, " ");
    const hashtags: string[] = words.match(HASHTAG) ?? [];
    // A hashtag at the end of a truncated value is skipped. If it was complete, the other tag usually has it too.
    if (isCut && words.replace(LAST_JOINER, "").endsWith(hashtags.at(-1) ?? "")) hashtags.pop();
    for (const hashtag of hashtags) if (LETTER.test(hashtag)) found.add(normalizeHashtag(hashtag));
  }
  if (hashtagsTag !== "") addFrom(withHashSigns(hashtagsTag), mayBeCut(hashtagsTag));
  addFrom(comment, mayBeCut(comment));
  return [...found];
}

/** The form that is stored: without its sign, in lower case and composed. The Turkish `İ` becomes a plain `i`. */
export function normalizeHashtag(hashtag: string): string {
  const name = HASH_SIGNS.includes(hashtag[0]) ? hashtag.slice(1) : hashtag;
  return name.toLowerCase().replaceAll("i\u0307", "i").normalize("NFC");
}

function withHashSigns(hashtagsTag: string): string {
  return withPlainAddresses(hashtagsTag)
    .split(/[\s,;]/)
    .map((piece) => (HASH_SIGN.test(piece) || hasEmailAddress(piece) ? piece : `#${piece}`))
    .join(" ");
}
