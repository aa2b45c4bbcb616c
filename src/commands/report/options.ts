import { z } from "zod";
import { hashtagsOf } from "../../tables/changesets/derived/text-rules.js";
import { isInOrder, NOT_IN_ORDER, selectionShape } from "../../tables/changesets/options.js";

/** As `hashtag_list` would have it: in lower case, without the `#`. */
const hashtag = z
  .string()
  .transform((given) => given.replace(/^#/, "").toLowerCase())
  .refine((name) => hashtagsOf(name, "")[0] === name, "expected one hashtag, such as missingmaps");

const { since, until, country } = selectionShape;

/** Which changesets a report counts. */
export const scopeSchema = z
  .object({ since, until, country, hashtag: hashtag.optional() })
  .refine(isInOrder, NOT_IN_ORDER);

export type Scope = z.output<typeof scopeSchema>;
