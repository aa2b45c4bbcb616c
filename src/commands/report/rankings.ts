// The editors, hashtags, imagery layers and countries with the most changesets.
import type { Derivation } from "../../tables/changesets/derived/rules.js";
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
  const rank = (name: Derivation, most: number): Promise<Ranked[]> =>
    rows.ask(`SELECT name, ${SUMS}, count(DISTINCT uid) AS contributors
      FROM (SELECT ${rows.values[name].isList ? "unnest(value)" : "value"} AS name, uid, changesets, edits FROM ${name}_groups)
      WHERE name IS NOT NULL GROUP BY name ORDER BY changesets DESC, name LIMIT ${most}`);
  const [withImagery] = await rows.ask<Ranked>(`SELECT ${SUMS} FROM imagery_groups`);
  const countries = await rank("country", TOP);
  return {
    editors: await rank("editor", TOP_EDITORS),
    hashtags: await rank("hashtags", TOP),
    imagery: await rank("imagery", TOP),
    withImagery: withImagery.changesets ?? 0,
    countries: countries.map(({ name: code, ...counts }) => ({ code, name: countryName(code), ...counts })),
  };
}
