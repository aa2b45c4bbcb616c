// The figures of a report, counted by DuckDB.
import { formatIsoTime } from "../../base/time.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import type { Database } from "../../sql/duckdb.js";
import { canMatch } from "../../sql/hashtags.js";
import type { Scope } from "../../sql/scope.js";
import { type Selection, select } from "../../sql/selection.js";
import type { Bounds } from "../../tables/changesets/area/polygons.js";
import { type Area, summarizeArea } from "../../tables/changesets/area/stored.js";
import { storedOptions, type TableOptions } from "../../tables/changesets/options.js";
import { activityOf, findFirstChangesets, NO_ACTIVITY, timelineOf } from "./activity.js";
import { type Coverage, chartTimes, coverageOf, historyBefore, periodBefore } from "./coverage.js";
import { mapOf } from "./grid.js";
import type { Settings } from "./options.js";
import { calendarFor, type Times } from "./periods.js";
import { rankingsOf } from "./rankings.js";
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
  const empty = emptyFigures(manifest, options, settings);
  const selection = await select(database, options, settings);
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
  const filtersOf = ({ since, until, country, area }: Scope | TableOptions): Filters => ({
    since,
    until,
    country,
    area: area && summarizeArea(area),
  });
  return {
    selection: { ...filtersOf(scope), hashtag: scope.hashtag?.join(), hashtags: scope.hashtag },
    dataset: {
      timestamp: dataTimeOf(manifest),
      filters: { ...filtersOf(options), bbox: options.bbox },
      gaps: manifest.replication?.gaps ?? [],
      skipped: manifest.skipped,
      attribution: manifest.attribution ?? null,
    },
    totals: { ...NO_ACTIVITY, first: null, last: null },
    ...{ previous: null, historySince: null, period: "day", periods: [] },
    ...{ editors: [], hashtags: [], imagery: [], withImagery: 0, countries: [], map: null },
    warnings: scopeWarnings(scope, options),
  };
}

/** Warnings about filters that ask for changesets which cannot be in the dataset. */
function scopeWarnings(scope: Scope, options: TableOptions): string[] {
  const absent = scope.country?.filter((code) => options.country && !options.country.includes(code)) ?? [];
  const asked = scope.area?.bounds;
  const isAreaCut = asked && [options.bbox, options.area?.bounds].some((held) => held && !isWithin(asked, held));
  return [
    ...(isAreaCut
      ? ["--area: it reaches beyond the region that the dataset was made for, so changesets are missing"]
      : []),
    ...(scope.hashtag ?? [])
      .filter((pattern) => !canMatch(pattern))
      .map(
        (pattern) =>
          `--hashtag: "${pattern}" matches nothing, because a hashtag needs a letter and ends at punctuation`,
      ),
    ...(absent.length > 0 ? [`--country: the dataset was made without ${absent.join(", ")}`] : []),
  ];
}

function isWithin(inner: Bounds, [west, south, east, north]: Bounds): boolean {
  const eastOfWest = (lon: number): number => (lon < west ? lon + 360 : lon) - west;
  const [from, to, width] = [inner[0], inner[2], east].map(eastOfWest);
  return inner[1] >= south && inner[3] <= north && (width === 360 || (from <= to && to <= width));
}

async function compare(
  coverage: Coverage,
  selection: Selection,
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
