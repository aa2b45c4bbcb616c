// Changesets, edits and mappers, in total and for each period.

import { type Calendar, labelOf, type Times } from "./periods.js";
import { COUNTS, type Rows, SUMS } from "./rows.js";
import type { Activity, Period, Ranked, Timeline } from "./types.js";

export const NO_ACTIVITY: Activity = { changesets: 0, edits: 0, contributors: 0, newMappers: 0 };

/** Finds each mapper's first changeset. The other functions here need that. */
export async function findFirstChangesets({ ask }: Rows): Promise<void> {
  await ask(
    "CREATE TEMP TABLE first_changesets AS SELECT uid, epoch_ms(min(created_at)) AS first_millis FROM stored GROUP BY uid",
  );
}

/** The activity in `rows`, in total and by the value of `period`. Both arguments are SQL. */
export async function activityOf(
  { ask }: Rows,
  rows: string,
  period = "0",
): Promise<{ totals: Activity; byPeriod: Map<number | null, Activity> }> {
  const groups = await ask<Activity & { period: number | null }>(`
    WITH active AS (SELECT ${period} AS period, uid, min(millis) AS millis, ${COUNTS} FROM (${rows}) GROUP BY ALL)
    SELECT period, ${SUMS}, count(DISTINCT uid) AS contributors, count(*) FILTER (millis = first_millis) AS "newMappers"
    FROM active LEFT JOIN first_changesets USING (uid) GROUP BY ROLLUP (period) HAVING count(*) > 0`);
  const byPeriod = new Map(groups.map(({ period, ...activity }) => [period, activity]));
  return { totals: byPeriod.get(null) ?? NO_ACTIVITY, byPeriod };
}

export async function timelineOf(
  selection: Rows,
  calendar: Calendar,
  { shown, covered }: { shown: Times; covered: Times },
  editors: Ranked[],
): Promise<{ totals: Activity; timeline: Timeline }> {
  const { totals, byPeriod } = await activityOf(selection, "FROM selected", calendar.sql);
  const editorsIn = await editorsByPeriod(selection, calendar, editors);
  const periods: Period[] = [];
  for (let period = calendar.numberOf(shown.first); period <= calendar.numberOf(shown.last); period++) {
    const activity = byPeriod.get(period) ?? NO_ACTIVITY;
    periods.push({
      start: labelOf(calendar, period),
      complete: covered.first <= calendar.startOf(period) && calendar.startOf(period + 1) - 1 <= covered.last,
      ...activity,
      returningMappers: activity.contributors - activity.newMappers,
      editors: editorsIn(period),
    });
  }
  return { totals, timeline: { period: calendar.unit, periods } };
}

async function editorsByPeriod(
  { ask, values: { editor } }: Rows,
  calendar: Calendar,
  editors: Ranked[],
): Promise<(period: number) => Period["editors"]> {
  const names = editors.map(({ name }) => name);
  const rows = await ask<{ name: string; period: number; changesets: number }>(`
    WITH named AS MATERIALIZED (SELECT ${editor.sql} AS name, period, changesets
      FROM (SELECT ${calendar.sql} AS period, ${Object.keys(editor.inputs)}, count(*) AS changesets FROM selected GROUP BY ALL))
    SELECT name, period, sum(changesets)::BIGINT AS changesets FROM named
    WHERE name IN (SELECT name FROM named WHERE name IS NOT NULL
      GROUP BY name ORDER BY sum(changesets) DESC, name LIMIT ${names.length})
    GROUP BY ALL`);
  const counts = new Map(rows.map(({ name, period, changesets }) => [`${period} ${name}`, changesets]));
  return (period) => Object.fromEntries(names.map((name) => [name, counts.get(`${period} ${name}`) ?? 0]));
}
