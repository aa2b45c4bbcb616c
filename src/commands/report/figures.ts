// The figures of a report, counted by DuckDB.
import { formatIsoTime } from "../../base/time.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import { countryName } from "../../tables/changesets/derived/country.js";
import { storedOptions } from "../../tables/changesets/options.js";
import type { Database } from "../query/duckdb.js";
import { mapOf } from "./grid.js";
import type { Scope } from "./options.js";
import { type Calendar, calendarFor, labelOf } from "./periods.js";
import { type Selection, select, type Value } from "./selection.js";
import type { Activity, Figures, Period, Ranked } from "./types.js";

const TOP = 10;
/** As many as there are colours that everyone can tell apart. */
const TOP_EDITORS = 6;
const NO_ACTIVITY: Activity = { changesets: 0, edits: 0, contributors: 0, newMappers: 0 };

const COUNTS = "count(*) AS changesets, coalesce(sum(num_changes), 0)::BIGINT AS edits";
const SUMS = "sum(changesets)::BIGINT AS changesets, sum(edits)::BIGINT AS edits";

/** Both ends are included. */
interface Times {
  first: number;
  last: number;
}

export async function figuresOf(database: Database, manifest: Manifest, scope: Scope): Promise<Figures> {
  const options = storedOptions(manifest.options);
  const { since, until, bbox, country } = options;
  const empty: Figures = {
    selection: scope,
    dataset: {
      timestamp: dataTimeOf(manifest),
      filters: { since, until, bbox, country },
      gaps: manifest.replication?.gaps ?? [],
      skipped: manifest.skipped,
      attribution: manifest.attribution ?? null,
    },
    totals: { ...NO_ACTIVITY, first: null, last: null },
    ...{ period: "day", periods: [], editors: [], hashtags: [], imagery: [], countries: [], map: null },
  };
  const selection = await select(database, options, scope);
  const { ask, values } = selection;
  const [selected] = await ask<Times>(
    "SELECT min(millis) AS first, max(millis) AS last FROM selected HAVING count(*) > 0",
  );
  if (!selected) return empty;

  const [stored] = await ask<Times>(
    "SELECT epoch_ms(min(created_at)) AS first, epoch_ms(max(created_at)) AS last FROM changesets",
  );
  const { shown, covered } = timesOf(empty, selected, stored);
  const calendar = calendarFor(shown.first, shown.last);
  const { totals, byPeriod } = await activityOf(selection, calendar);
  const { editors, editorsIn } = await editorsOf(selection, calendar);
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
  const countries = await top(selection, values.country, values.country.sql);
  return {
    ...empty,
    totals: { ...totals, first: formatIsoTime(selected.first), last: formatIsoTime(selected.last) },
    period: calendar.unit,
    periods,
    editors,
    hashtags: await top(selection, values.hashtags, `unnest(${values.hashtags.sql})`),
    imagery: await top(selection, values.imagery, `unnest(${values.imagery.sql})`),
    countries: countries.map(({ name: code, ...counts }) => ({ code, name: countryName(code), ...counts })),
    map: await mapOf(selection, totals.changesets),
  };
}

/**
 * `covered` is the time of which no changeset is missing. The charts show the time that was asked for, as far as the
 * data reaches, so that quiet days count; if none was, they run from the first changeset to the last.
 */
function timesOf({ selection, dataset }: Figures, selected: Times, stored: Times): { shown: Times; covered: Times } {
  const given = (...times: (string | null | undefined)[]): number[] =>
    times.flatMap((time) => (time ? [Date.parse(time)] : []));
  const dataEnd = dataset.timestamp ? Date.parse(dataset.timestamp) : stored.last + 1;
  const covered = {
    first: Math.max(...given(selection.since, dataset.filters.since)),
    last: Math.min(dataEnd, ...given(selection.until, dataset.filters.until)) - 1,
  };
  const shown = {
    first: selection.since ? Math.max(covered.first, stored.first) : selected.first,
    last: selection.since || selection.until ? Math.max(covered.last, selected.last) : selected.last,
  };
  return { shown, covered };
}

async function activityOf(
  { ask }: Selection,
  calendar: Calendar,
): Promise<{ totals: Activity; byPeriod: Map<number, Activity> }> {
  const rows = await ask<Activity & { period: number | null }>(`
    WITH active AS (SELECT ${calendar.sql} AS period, uid, min(millis) AS millis, ${COUNTS} FROM selected GROUP BY ALL),
      debuts AS (SELECT uid, epoch_ms(min(created_at)) AS debut FROM changesets GROUP BY uid)
    SELECT period, ${SUMS}, count(DISTINCT uid) AS contributors, count(*) FILTER (millis = debut) AS "newMappers"
    FROM active LEFT JOIN debuts USING (uid) GROUP BY ROLLUP (period) ORDER BY period NULLS FIRST`);
  const entries = rows.map(({ period, ...activity }) => [period as number, activity] as const);
  return { totals: entries[0][1], byPeriod: new Map(entries.slice(1)) };
}

async function editorsOf(
  { ask, values: { editor } }: Selection,
  calendar: Calendar,
): Promise<{ editors: Ranked[]; editorsIn(period: number): Period["editors"] }> {
  const rows = await ask<Ranked & { period: number | null }>(`
    WITH named AS MATERIALIZED (SELECT ${editor.sql} AS name, period, changesets, edits
        FROM (SELECT ${calendar.sql} AS period, ${Object.keys(editor.inputs)}, ${COUNTS} FROM selected GROUP BY ALL)),
      leaders AS (SELECT name FROM named WHERE name IS NOT NULL
        GROUP BY name ORDER BY sum(changesets) DESC, name LIMIT ${TOP_EDITORS})
    SELECT name, period, ${SUMS} FROM named JOIN leaders USING (name)
    GROUP BY name, ROLLUP (period) ORDER BY changesets DESC, name`);
  const editors = rows.flatMap(({ period, ...ranked }) => (period === null ? [ranked] : []));
  const counts = new Map(rows.map(({ name, period, changesets }) => [`${period} ${name}`, changesets]));
  return {
    editors,
    editorsIn: (period) => Object.fromEntries(editors.map(({ name }) => [name, counts.get(`${period} ${name}`) ?? 0])),
  };
}

function top({ ask }: Selection, { inputs }: Value, name: string): Promise<Ranked[]> {
  return ask(`SELECT name, ${SUMS}
    FROM (SELECT ${name} AS name, changesets, edits FROM (SELECT ${Object.keys(inputs)}, ${COUNTS} FROM selected GROUP BY ALL))
    GROUP BY name HAVING count(name) > 0 ORDER BY changesets DESC, name LIMIT ${TOP}`);
}
