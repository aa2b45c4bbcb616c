// The options that select changesets in `query` and `report`.
import { z } from "zod";
import type { SourceOptions } from "../storage/source.js";
import { givenAreaShape, loadArea } from "../tables/changesets/area/option.js";
import type { Bounds } from "../tables/changesets/area/polygons.js";
import type { Area } from "../tables/changesets/area/stored.js";
import { normalizeHashtag } from "../tables/changesets/derived/hashtags.js";
import { type Filters, isInOrder, NOT_IN_ORDER, selectionShape } from "../tables/changesets/options.js";
import { canMatch } from "./hashtags.js";

const HASHTAG_FORM = "expected one hashtag or a list, such as missingmaps,hotosm-project-*";

/** As `hashtag_list` would have them. */
const hashtags = z
  .union([z.string(), z.array(z.string())], HASHTAG_FORM)
  .transform((given) => [given].flat().flatMap((list) => list.split(",")))
  .transform((names) => [...new Set(names.map((name) => normalizeHashtag(name.trim())))])
  .refine((names) => names.length > 0 && names.every((name) => /^[^\s\p{Cc}]+$/u.test(name)), HASHTAG_FORM);

const UID_FORM = "expected the numbers of accounts, such as 1,42; --user takes a name";
const uids = z
  .array(z.coerce.string().regex(/^\d{1,15}$/, UID_FORM), UID_FORM)
  .min(1, UID_FORM)
  .transform((given) => given.map(Number));

const { since, until, bbox, country } = selectionShape;

/** It refuses an age as `since` or `until`, so a command that takes one calls `resolveAges` first. */
export const scopeSchema = z
  .object({
    ...{ since, until, bbox, country, ...givenAreaShape },
    hashtag: hashtags.optional(),
    uid: uids.optional(),
    user: z.array(z.string().min(1, "the name is empty")).min(1).optional(),
  })
  .refine(isInOrder, NOT_IN_ORDER);

export type ScopeOptions = z.input<typeof scopeSchema>;

/** Which changesets are selected, once the area has been read. */
export type Scope = Omit<z.output<typeof scopeSchema>, "area"> & { area?: Area };

export async function withAreaRead<Given extends z.output<typeof scopeSchema>>(
  given: Given,
  { signal, signRequest }: SourceOptions,
): Promise<Omit<Given, "area"> & Scope> {
  return { ...given, area: await loadArea({ area: given.area, signal, signRequest }) };
}

/** Warnings about filters that ask for changesets which cannot be in the dataset. */
export function scopeWarnings(scope: Scope, options: Filters): string[] {
  const absent = scope.country?.filter((code) => options.country && !options.country.includes(code)) ?? [];
  const isCut = (asked?: Bounds): boolean =>
    [options.bbox, options.area?.bounds].some((held) => asked && held && !isWithin(asked, held));
  const beyond = "it reaches beyond the region that the dataset was made for, so changesets are missing";
  return [
    ...(isCut(scope.area?.bounds) ? [`--area: ${beyond}`] : []),
    ...(isCut(scope.bbox) ? [`--bbox: ${beyond}`] : []),
    ...(scope.hashtag ?? [])
      .filter((pattern) => !canMatch(pattern))
      .map(
        (pattern) =>
          `--hashtag: "${pattern}" matches nothing, because a hashtag needs a letter and ends at punctuation`,
      ),
    ...(absent.length > 0 ? [`--country: the dataset was made without ${absent.join(", ")}`] : []),
  ];
}

function isWithin(inner: Bounds, [west, south, east, north]: Bounds): boolean {
  const eastOfWest = (lon: number): number => (lon < west ? lon + 360 : lon) - west;
  const [from, to, width] = [inner[0], inner[2], east].map(eastOfWest);
  return inner[1] >= south && inner[3] <= north && (width === 360 || (from <= to && to <= width));
}
