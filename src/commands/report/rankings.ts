// The editors, hashtags, imagery layers and countries with the most changesets.
import { COUNTS, type Rows, SUMS, type Value } from "./rows.js";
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
  selection: Rows,
): Promise<Pick<Figures, "editors" | "hashtags" | "imagery" | "withImagery" | "countries">> {
  const { editor, hashtags, imagery, country } = selection.values;
  const asList = ({ inputs, sql }: Value): Value => ({ inputs, sql: `[${sql}]` });
  const layers = await rank(selection, imagery, TOP, hasInput(imagery));
  return {
    editors: (await rank(selection, asList(editor), TOP_EDITORS)).leaders,
    hashtags: (await rank(selection, hashtags, TOP, hasInput(hashtags))).leaders,
    imagery: layers.leaders,
    withImagery: layers.named,
    countries: (await rank(selection, asList(country), TOP)).leaders.map(({ name: code, ...counts }) => ({
      code,
      name: countryName(code),
      ...counts,
    })),
  };
}

/** Most changesets have no hashtag or layer. Dropping them first avoids grouping them by mapper. */
function hasInput({ inputs }: Value): string {
  return Object.keys(inputs)
    .map((column) => `len(${column}) > 0`)
    .join(" OR ");
}

/** Ranks the names in a list, among the changesets that pass `filter`. `named` counts the changesets that have any name. */
async function rank(
  { ask }: Rows,
  { inputs, sql }: Value,
  most: number,
  filter = "true",
): Promise<{ leaders: Ranked[]; named: number }> {
  const columns = Object.keys(inputs).join(", ");
  const rows = await ask<Ranked & { named: number }>(`
    WITH used AS MATERIALIZED (SELECT ${columns}, uid, ${COUNTS} FROM selected WHERE ${filter} GROUP BY ALL),
      lists AS MATERIALIZED (SELECT ${columns}, ${sql} AS names FROM (SELECT DISTINCT ${columns} FROM used)),
      items AS (SELECT ${columns}, unnest(names) AS name, generate_subscripts(names, 1) AS place FROM lists)
    SELECT name, ${SUMS}, count(DISTINCT uid) AS contributors,
      (sum(sum(changesets) FILTER (place = 1)) OVER ())::BIGINT AS named
    FROM used JOIN items USING (${columns}) WHERE name IS NOT NULL
    GROUP BY name ORDER BY changesets DESC, name LIMIT ${most}`);
  return { leaders: rows.map(({ named: _, ...ranked }) => ranked), named: rows[0]?.named ?? 0 };
}
