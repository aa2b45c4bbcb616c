// Warnings about hashtags that match nothing, with the nearest ones in the data.
import { listSome } from "../../base/text.js";
import { canMatch, hasHashtagSql } from "../../sql/hashtags.js";
import type { Scope } from "../../sql/scope.js";
import { whereClause } from "../../sql/selection.js";
import { literal } from "../../sql/statements.js";
import { inputColumns, namedInputs, type Rows } from "./rows.js";

const MOST_SUGGESTIONS = 3;
/** One mistyped letter in a short word is still above this. */
const LEAST_SIMILARITY = 0.75;

export async function hashtagWarnings(rows: Rows, scope: Scope): Promise<string[]> {
  const { ask, values, tests } = rows;
  const patterns = scope.hashtag?.filter(canMatch) ?? [];
  if (patterns.length === 0) return [];
  const columns = inputColumns(rows, "hashtags");
  const listsIn = (inputs: string[], source: string): string => `
    SELECT ${values.hashtags.of(columns)} AS names, changesets
    FROM (SELECT ${inputs}, count(*) AS changesets FROM ${source} GROUP BY ALL)`;
  const [matched] = await ask<Record<number, boolean>>(`
    WITH lists AS MATERIALIZED (${listsIn(columns, "selected")})
    SELECT ${patterns.map((pattern, index) => `bool_or(${hasHashtagSql("names", [pattern])}) AS "${index}"`)} FROM lists`);
  const unmatched = patterns.filter((_, index) => !matched[index]);
  if (unmatched.length === 0) return [];

  const withAnyHashtag = `stored ${whereClause(scope, { ...tests, hashtag: undefined })}`;
  const lists = listsIn(namedInputs(rows, "hashtags"), withAnyHashtag);
  await ask(`CREATE TEMP TABLE hashtags AS SELECT name, sum(changesets) AS changesets
    FROM (SELECT unnest(names) AS name, changesets FROM (${lists})) GROUP BY name`);
  const warnings = [];
  for (const pattern of unmatched) {
    const similarity = `jaro_winkler_similarity(name, ${literal(pattern.replace(/\*$/, ""))})`;
    const nearest = await ask<{ name: string }>(`SELECT '#' || name AS name FROM (FROM hashtags
      WHERE ${similarity} >= ${LEAST_SIMILARITY} ORDER BY ${similarity} DESC, changesets DESC, name LIMIT ${MOST_SUGGESTIONS})`);
    const advice = nearest.length > 0 ? `; the nearest in the data: ${listSome(nearest.map(({ name }) => name))}` : "";
    warnings.push(`--hashtag: "${pattern}" matches nothing${advice}`);
  }
  return warnings;
}
