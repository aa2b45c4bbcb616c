// One scan of the selected changesets makes the table `groups`, from which the charts and rankings are counted.
//
// A mapper makes many changesets with the same editor, hashtags and place, so there are far fewer groups than
// changesets. A group has one mapper, because numbers of distinct mappers cannot be added up.
import { DERIVATIONS, type Derivation } from "../../tables/changesets/derived/rules.js";
import { type Calendar, slotsOf } from "./periods.js";
import { COUNTS, inputColumns, type Rows } from "./rows.js";

/**
 * For each calendar, a column that is named after its unit has the index of the group's period.
 * It also makes the table `first_changesets`, with the time of each mapper's first changeset in the dataset.
 */
export async function createGroups(rows: Rows, calendars: Calendar[]): Promise<void> {
  const periods = [];
  const joins = [];
  for (const calendar of calendars) {
    const { length, slots } = slotsOf(calendar);
    const table = `${calendar.unit}_slots`;
    await rows.ask(`CREATE TEMP TABLE ${table} AS SELECT unnest(range(${slots.length})) AS slot,
      unnest('[${slots.map(({ period }) => period)}]'::INTEGER[]) AS period,
      unnest('[${slots.map(({ end }) => end)}]'::BIGINT[]) AS period_end`);
    periods.push(`${table}.period + (millis >= ${table}.period_end)::INTEGER AS "${calendar.unit}"`);
    joins.push(`JOIN ${table} ON ${table}.slot = (millis - (${calendar.edges[0]})) // ${length}`);
  }
  const inputs = DERIVATIONS.flatMap((name) => inputColumns(rows, name));
  await rows.ask(`CREATE TEMP TABLE groups AS
    SELECT uid, ${periods}, ${inputs}, min(millis) AS millis, ${COUNTS}
    FROM (SELECT *, epoch_ms(created_at) AS millis FROM selected) ${joins.join(" ")} GROUP BY ALL`);
  const all = rows.isEverything ? "groups" : "(SELECT uid, epoch_ms(created_at) AS millis FROM stored)";
  await rows.ask(`CREATE TEMP TABLE first_changesets AS
    SELECT uid, min(millis) AS first_millis FROM ${all} GROUP BY uid`);
  for (const name of DERIVATIONS) await createValues(rows, name);
}

/** The view `NAME_groups` has the groups that have a derived `value`. The rule runs once for each distinct input. */
async function createValues(rows: Rows, name: Derivation): Promise<void> {
  const { of, isCostly } = rows.values[name];
  const columns = inputColumns(rows, name);
  const withValue = (source: string): string => `SELECT *, ${of(columns)} AS value FROM ${source}`;
  if (isCostly)
    await rows.ask(`CREATE TEMP TABLE ${name}_values AS ${withValue(`(SELECT DISTINCT ${columns} FROM groups)`)}`);
  const query = isCostly
    ? `FROM groups JOIN ${name}_values USING (${columns}) WHERE value IS NOT NULL`
    : `${withValue("groups")} WHERE ${columns} IS NOT NULL`;
  await rows.ask(`CREATE TEMP VIEW ${name}_groups AS ${query}`);
}
