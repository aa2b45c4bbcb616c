// The figures of a report, counted by DuckDB.
import { formatIsoTime } from "../../base/time.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import type { Database } from "../../sql/duckdb.js";
import type { Scope } from "../../sql/scope.js";
import { type Area, summarizeArea } from "../../tables/changesets/area/stored.js";
import { storedOptions, type TableOptions } from "../../tables/changesets/options.js";
import { activityDuring, countTaggedNewMappers, NO_ACTIVITY, timelineOf, totalsOf } from "./activity.js";
import { type Coverage, chartTimes, coverageOf, dataEndOf, historyBefore, periodBefore, timesOf } from "./coverage.js";
import { mapOf } from "./grid.js";
import { createGroups } from "./groups.js";
import { topMappers, totalMapped } from "./mappers.js";
import type { Settings } from "./options.js";
import { calendarOf, unitFor } from "./periods.js";
import { rankingsOf } from "./rankings.js";
import { type Rows, rowsOf } from "./rows.js";
import { hashtagWarnings } from "./suggestions.js";
import { TimeZone } from "./time-zone.js";
import type { Figures, Filters, Timeline } from "./types.js";

export interface Counted {
  figures: Figures;
  /** What the page's charts show. It may be by the hour where `figures` is by the day. */
  charts?: Timeline;
  /** The area to outline on the map. */
  area?: Area;
}

export async function countFigures(
  database: Database,
  [manifest, edits]: [changesets: Manifest, edits?: Manifest],
  settings: Settings,
  hasPage: boolean,
): Promise<Counted> {
  const rows = await rowsOf(database, storedOptions(manifest.options), settings);
  const base = {
    ...emptyFigures(manifest, rows.options, settings),
    mapped: edits ? await totalMapped(rows, edits) : null,
    mappers: settings.mappers ? await topMappers(rows, edits, settings.names) : null,
    warnings: [...rows.warnings, ...(await hashtagWarnings(rows, settings))],
  };
  const selected = await timesOf(rows, "selected");
  if (!selected) return { figures: base };
  const coverage = await coverageOf(rows, manifest, settings, selected);
  const { shown, covered } = chartTimes(coverage, settings, selected);
  const zone = new TimeZone(settings.timeZone);
  const pageUnit = hasPage ? unitFor(shown, zone, settings.period, "page") : undefined;
  const calendar = calendarOf(shown, zone, unitFor(shown, zone, settings.period, "json"));
  const pageCalendar = pageUnit && pageUnit !== calendar.unit && calendarOf(shown, zone, pageUnit);

  await createGroups(rows, pageCalendar ? [calendar, pageCalendar] : [calendar]);
  const rankings = await rankingsOf(rows);
  const timeline = await timelineOf(rows, calendar, covered, rankings.editors);
  const charts = pageCalendar ? await timelineOf(rows, pageCalendar, covered, rankings.editors) : timeline;
  const totals = await totalsOf(rows, timeline);
  const { previous, warnings } = await compare(coverage, rows, settings);
  const historySince = historyBefore(coverage, shown.first);
  const area = settings.area ?? rows.options.area;
  // The other filters may select only a corner of the dataset's area.
  const frame = Object.values(rows.tests).some(Boolean) ? settings.area : area;
  const figures = {
    ...base,
    dataset: { ...base.dataset, end: dataEndOf(coverage) },
    totals: { ...totals, first: formatIsoTime(selected.first), last: formatIsoTime(selected.last) },
    previous,
    historySince,
    newMappersAtLeast: historySince ? null : await countTaggedNewMappers(rows, settings),
    ...timeline,
    ...rankings,
    map: await mapOf(rows, totals.changesets, frame?.bounds),
    warnings: [...base.warnings, ...warnings],
  };
  return { figures, charts, area };
}

function emptyFigures(manifest: Manifest, options: TableOptions, settings: Settings): Figures {
  const filtersOf = ({ since, until, country, bbox, area }: Scope | TableOptions): Filters => ({
    ...{ since, until, country, bbox },
    area: area && summarizeArea(area),
  });
  const { hashtag, uid, user, timeZone } = settings;
  return {
    selection: { ...filtersOf(settings), hashtag: hashtag?.join(), hashtags: hashtag, uid, user },
    timeZone,
    dataset: {
      timestamp: dataTimeOf(manifest),
      end: dataEndOf({ manifest }),
      filters: filtersOf(options),
      gaps: manifest.replication?.gaps ?? [],
      skipped: manifest.skipped,
      attribution: manifest.attribution ?? null,
    },
    totals: { ...NO_ACTIVITY, first: null, last: null },
    ...{ previous: null, historySince: null, newMappersAtLeast: null, period: "day", periods: [] },
    ...{ editors: [], hashtags: [], imagery: [], withImagery: 0, countries: [], map: null },
    ...{ mapped: null, mappers: null, warnings: [] },
  };
}

async function compare(
  coverage: Coverage,
  rows: Rows,
  { since, until, timeZone, compares }: Settings,
): Promise<Pick<Figures, "previous" | "warnings">> {
  if (!since || !compares) return { previous: null, warnings: [] };
  const period = await periodBefore(coverage, { since, until, timeZone });
  if ("obstacle" in period)
    return { previous: null, warnings: [`the totals are not compared with the period before: ${period.obstacle}`] };
  const totals = await activityDuring(rows, period);
  const newMappers = historyBefore(coverage, Date.parse(period.since)) ? totals.newMappers : null;
  return { previous: { ...period, ...totals, newMappers }, warnings: [] };
}
