// The editors, hashtags, imagery layers and countries with the most changesets.
import type { Derivation } from "../../tables/changesets/derived/rules.js";
import { groupsWithNames } from "./groups.js";
import { type Rows, SUMS } from "./rows.js";
import type { Figures, Ranked } from "./types.js";

const TOP = 10;
/** As many as there are colours that everyone can distinguish. */
const TOP_EDITORS = 6;

const REGIONS = new Intl.DisplayNames("en", { type: "region" });
/** These replace Unicode's names that are made for menus, such as "Congo - Kinshasa" or "Hong Kong SAR China". */
const SHORT_NAMES: Record<string, string> = {
  CD: "DR Congo",
  CG: "Republic of the Congo",
  HK: "Hong Kong",
  MM: "Myanmar",
  MO: "Macao",
  PS: "Palestine",
};

export function countryName(code: string): string {
  return SHORT_NAMES[code] ?? REGIONS.of(code) ?? code;
}

export async function rankingsOf(
  rows: Rows,
): Promise<Pick<Figures, "editors" | "hashtags" | "imagery" | "withImagery" | "countries">> {
  const [layers, countries] = [await rank(rows, "imagery", TOP), await rank(rows, "country", TOP)];
  return {
    editors: (await rank(rows, "editor", TOP_EDITORS)).leaders,
    hashtags: (await rank(rows, "hashtags", TOP)).leaders,
    imagery: layers.leaders,
    withImagery: layers.named,
    countries: countries.leaders.map(({ name: code, ...counts }) => ({ code, name: countryName(code), ...counts })),
  };
}

/** `named` counts the changesets that have any name. */
async function rank(rows: Rows, value: Derivation, most: number): Promise<{ leaders: Ranked[]; named: number }> {
  const found = await rows.ask<Ranked & { named: number }>(`
    SELECT name, ${SUMS}, count(DISTINCT uid) AS contributors,
      (sum(sum(CASE WHEN name = first_name THEN changesets END)) OVER ())::BIGINT AS named
    FROM (SELECT unnest(names) AS name, names[1] AS first_name, uid, changesets, edits FROM (${groupsWithNames(rows, value)}))
    WHERE name IS NOT NULL GROUP BY name ORDER BY changesets DESC, name LIMIT ${most}`);
  return { leaders: found.map(({ named: _, ...ranked }) => ranked), named: found[0]?.named ?? 0 };
}
