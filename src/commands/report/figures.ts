// The figures of a report, counted by DuckDB.
import { formatIsoTime } from "../../base/time.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import type { Database } from "../../sql/duckdb.js";
import type { Scope } from "../../sql/scope.js";
import { select } from "../../sql/selection.js";
import { type Area, summarizeArea } from "../../tables/changesets/area/stored.js";
import { storedOptions, type TableOptions } from "../../tables/changesets/options.js";
import { activityOf, findFirstChangesets, NO_ACTIVITY, timelineOf } from "./activity.js";
import { type Coverage, chartTimes, coverageOf, historyBefore, periodBefore } from "./coverage.js";
import { mapOf } from "./grid.js";
import type { Settings } from "./options.js";
import { calendarFor, type Times } from "./periods.js";
import { rankingsOf } from "./rankings.js";
import { type Rows, rowsOf } from "./rows.js";
import type { Figures, Filters, Timeline } from "./types.js";

export interface Counted {
  figures: Figures;
  /** What the page's charts show. It may be by the hour where `figures` is by the day. */
  charts: Timeline;
  /** The area to outline on the map. */
  area?: Area;
}

export async function countFigures(
  database: Database,
  manifest: Manifest,
  settings: Settings,
  hasPage: boolean,
): Promise<Counted> {
  const options = storedOptions(manifest.options);
  const selection = await rowsOf(database, await select(database, options, settings), options, settings);
  const empty = { ...emptyFigures(manifest, options, settings), warnings: selection.warnings };
  const [selected] = await selection.ask<Times>(
    "SELECT min(millis) AS first, max(millis) AS last FROM selected HAVING count(*) > 0",
  );
  if (!selected) return { figures: empty, charts: empty };

  const coverage = await coverageOf(selection, manifest, options);
  const times = chartTimes(coverage, settings, selected);
  const pageCalendar = calendarFor(times.shown, settings.period, hasPage ? "page" : "json");
  const calendar = calendarFor(times.shown, settings.period, "json");

  await findFirstChangesets(selection);
  const rankings = await rankingsOf(selection);
  const { totals, timeline } = await timelineOf(selection, calendar, times, rankings.editors);
  const { previous, warnings } = await compare(coverage, selection, settings);
  const area = settings.area ?? options.area;
  // A country or a hashtag may take up only a corner of the dataset's area.
  const frame = settings.country || settings.hashtag ? settings.area : area;
  const figures = {
    ...empty,
    totals: { ...totals, first: formatIsoTime(selected.first), last: formatIsoTime(selected.last) },
    previous,
    historySince: historyBefore(coverage, times.shown.first),
    ...timeline,
    ...rankings,
    map: await mapOf(selection, totals.changesets, frame?.bounds),
    warnings: [...empty.warnings, ...warnings],
  };
  if (pageCalendar === calendar) return { figures, charts: timeline, area };
  return { figures, charts: (await timelineOf(selection, pageCalendar, times, rankings.editors)).timeline, area };
}

function emptyFigures(manifest: Manifest, options: TableOptions, scope: Scope): Figures {
  const filtersOf = ({ since, until, country, bbox, area }: Scope | TableOptions): Filters => ({
    since,
    until,
    country,
    bbox,
    area: area && summarizeArea(area),
  });
  return {
    selection: {
      ...filtersOf(scope),
      hashtag: scope.hashtag?.join(),
      hashtags: scope.hashtag,
      uid: scope.uid,
      user: scope.user,
    },
    dataset: {
      timestamp: dataTimeOf(manifest),
      filters: filtersOf(options),
      gaps: manifest.replication?.gaps ?? [],
      skipped: manifest.skipped,
      attribution: manifest.attribution ?? null,
    },
    totals: { ...NO_ACTIVITY, first: null, last: null },
    ...{ previous: null, historySince: null, period: "day", periods: [] },
    ...{ editors: [], hashtags: [], imagery: [], withImagery: 0, countries: [], map: null },
    warnings: [],
  };
}

async function compare(
  coverage: Coverage,
  selection: Rows,
  { since, until }: Scope,
): Promise<Pick<Figures, "previous" | "warnings">> {
  if (!since) return { previous: null, warnings: [] };
  const period = await periodBefore(coverage, { since, until });
  if ("obstacle" in period)
    return { previous: null, warnings: [`the totals are not compared with the period before: ${period.obstacle}`] };
  const { totals } = await activityOf(selection, selection.during(period));
  const newMappers = historyBefore(coverage, Date.parse(period.since)) ? totals.newMappers : null;
  return { previous: { ...period, ...totals, newMappers }, warnings: [] };
}
