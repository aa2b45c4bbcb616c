// A changeset's hashtags, from the tags `hashtags` and `comment`.
import { hasEmailAddress, withPlainAddresses } from "./email.js";
import { mayBeCut } from "./tag-values.js";

/**
 * A hashtag ends where iD ends it, and at the punctuation of other scripts too. `-`, `_`, `+` and `&` do not end it.
 */
const HASHTAG = /#(?:[-_&]|[^\s\p{P}\u2000-\u206f\u2e00-\u2e7f$<=>^`|~])+/gu;
/** The fragment of a link is not a hashtag. In capitals a link needs the `://`, or #FixHTTPLinks would be cut. */
const LINK = /(?:http|[Hh][Tt][Tt][Pp][Ss]?:\/\/)\S*/g;
const LETTER = /\p{L}/u;

export function hashtagsOf(hashtagsTag: string, comment: string): string[] {
  const listed = withPlainAddresses(hashtagsTag)
    .split(/[\s,;]/)
    .map((piece) => (piece.includes("#") || hasEmailAddress(piece) ? piece : `#${piece}`));
  const found = new Set<string>();
  addHashtags(found, listed.join(" "), mayBeCut(hashtagsTag));
  addHashtags(found, comment.replace(LINK, " "), mayBeCut(comment));
  return [...found];
}

/** A hashtag at the end of a truncated value is skipped. If it was complete, the other tag usually has it too. */
function addHashtags(found: Set<string>, text: string, isCut: boolean): void {
  const hashtags: string[] = text.match(HASHTAG) ?? [];
  if (isCut && text.endsWith(hashtags.at(-1) ?? "")) hashtags.pop();
  for (const hashtag of hashtags) if (LETTER.test(hashtag)) found.add(hashtag.slice(1).toLowerCase());
}
