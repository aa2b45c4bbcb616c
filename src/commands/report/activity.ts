// Changesets, edits and mappers, in total and for each period.
import { tagValue } from "../../sql/rules.js";
import type { Scope } from "../../sql/scope.js";
import { whereClause } from "../../sql/selection.js";
import { type Calendar, labelOf, type Times } from "./periods.js";
import { COUNTS, type Rows, SUMS } from "./rows.js";
import type { Activity, Ranked, Timeline } from "./types.js";

export const NO_ACTIVITY: Activity = { changesets: 0, edits: 0, contributors: 0, newMappers: 0 };

/** `active` is a query with one row for each `period` and `uid`. */
async function activityIn({ ask }: Rows, active: string): Promise<Map<number, Activity>> {
  const periods = await ask<Activity & { period: number }>(`
    SELECT period, ${SUMS}, count(uid) AS contributors, count(*) FILTER (millis = first_millis) AS "newMappers"
    FROM (${active}) LEFT JOIN first_changesets USING (uid) GROUP BY period`);
  return new Map(periods.map(({ period, ...activity }) => [period, activity]));
}

/** The activity that the scope would select at other times. */
export async function activityDuring(rows: Rows, times: Pick<Scope, "since" | "until">): Promise<Activity> {
  const active = `SELECT 0 AS period, uid, epoch_ms(min(created_at)) AS millis, ${COUNTS}
    FROM stored ${whereClause(times, rows.tests)} GROUP BY uid`;
  return (await activityIn(rows, active)).get(0) ?? NO_ACTIVITY;
}

/** A mapper is new in only one period, so all counts but that of the mappers are sums of the periods'. */
export async function totalsOf({ ask }: Rows, { periods }: Timeline): Promise<Activity> {
  const sum = (key: keyof Activity): number => periods.reduce((total, period) => total + period[key], 0);
  const [{ contributors }] = await ask<Activity>("SELECT count(DISTINCT uid) AS contributors FROM groups");
  return { changesets: sum("changesets"), edits: sum("edits"), contributors, newMappers: sum("newMappers") };
}

/** The new mappers whose editor says so. iD and Rapid write `changesets_count`, which is 1 in a first changeset. */
export async function countTaggedNewMappers({ ask, options, tests }: Rows, scope: Scope): Promise<number> {
  const [{ mappers }] = await ask<{ mappers: number }>(`
    SELECT count(DISTINCT uid) AS mappers FROM stored ${whereClause(scope, tests)}
    AND ${tagValue(options, "changesets_count")} = '1'
    AND uid IN (SELECT uid FROM groups JOIN first_changesets USING (uid) WHERE millis = first_millis)`);
  return mappers;
}

export async function timelineOf(rows: Rows, calendar: Calendar, covered: Times, editors: Ranked[]): Promise<Timeline> {
  const { unit, edges } = calendar;
  const active = `SELECT "${unit}" AS period, uid, min(millis) AS millis, ${SUMS} FROM groups GROUP BY ALL`;
  const byPeriod = await activityIn(rows, active);
  const used = await rows.ask<{ name: string; period: number; changesets: number }>(`
    WITH named AS MATERIALIZED (SELECT value AS name, "${unit}" AS period, ${SUMS} FROM editor_groups GROUP BY ALL)
    FROM named WHERE name IN (SELECT name FROM named GROUP BY name ORDER BY sum(changesets) DESC, name LIMIT ${editors.length})`);
  const byEditor = new Map(used.map(({ name, period, changesets }) => [`${period} ${name}`, changesets]));
  const periods = edges.slice(0, -1).map((start, period) => {
    const activity = byPeriod.get(period) ?? NO_ACTIVITY;
    return {
      start: labelOf(calendar, start),
      complete: covered.first <= start && edges[period + 1] - 1 <= covered.last,
      ...activity,
      returningMappers: activity.contributors - activity.newMappers,
      editors: Object.fromEntries(editors.map(({ name }) => [name, byEditor.get(`${period} ${name}`) ?? 0])),
    };
  });
  return { period: unit, periods };
}
