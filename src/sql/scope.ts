// The options that select changesets in `query` and `report`.
import { z } from "zod";
import { givenAreaShape } from "../tables/changesets/area/option.js";
import type { Area } from "../tables/changesets/area/stored.js";
import { selectionShape } from "../tables/changesets/options.js";

const HASHTAG_FORM = "expected one hashtag or a list, such as missingmaps,hotosm-project-*";

/** As `hashtag_list` would have them: in lower case, and without the `#`. */
const hashtags = z
  .union([z.string(), z.array(z.string())], HASHTAG_FORM)
  .transform((given) => [given].flat().flatMap((list) => list.split(",")))
  .transform((names) => [...new Set(names.map((name) => name.trim().replace(/^#/, "").toLowerCase()))])
  .refine((names) => names.length > 0 && names.every((name) => /^[^\s\p{Cc}]+$/u.test(name)), HASHTAG_FORM);

const { since, until, country } = selectionShape;

export const scopeSchema = z.object({ since, until, country, hashtag: hashtags.optional(), ...givenAreaShape });

/** Which changesets are selected, once the area has been read. */
export type Scope = Omit<z.output<typeof scopeSchema>, "area"> & { area?: Area };
