// The title of the page, and the lines below it that say what was counted.
import { listSome } from "../../../base/text.js";
import { formatIsoTime } from "../../../base/time.js";
import { OSM_ATTRIBUTION } from "../../../dataset/manifest.js";
import { millisOf } from "../coverage.js";
import { periodsIn } from "../periods.js";
import { countryName } from "../rankings.js";
import type { TimeZone } from "../time-zone.js";
import type { Figures } from "../types.js";
import { momentOf, shortened, spanOf } from "./words.js";

export function titleOf(figures: Figures): string {
  const { selection, dataset } = figures;
  const countries = countriesOf(figures) ?? [];
  const project = dataset.attribution === OSM_ATTRIBUTION ? "OpenStreetMap" : "Mapping";
  const subject = selection.hashtags ? listHashtags(selection.hashtags, 3) : `${project} activity`;
  return countries.length > 0 ? `${subject}: ${listSome(countries.map(countryName), 3)}` : subject;
}

function countriesOf({ selection, dataset }: Figures): string[] | undefined {
  const held = dataset.filters.country;
  return selection.country?.filter((code) => !held || held.includes(code)) ?? held;
}

function listHashtags(names: string[], most: number): string {
  return listSome(
    names.map((name) => `#${shortened(name, 60)}`),
    most,
  );
}

/** The time, and then the other filters. The dataset's own place counts as one, unless the report has its own. */
export function subtitles(figures: Figures, zone: TimeZone): string[] {
  const { selection, dataset } = figures;
  const span = spanCounted(figures, zone);
  if (!span) return [describeFilters(selection, zone) ?? ""];
  const filters = {
    ...selection,
    ...{ since: undefined, until: undefined, country: countriesOf(figures) },
    ...(!selection.area && !selection.bbox && { area: dataset.filters.area, bbox: dataset.filters.bbox }),
  };
  return [`${span} (${zone.name})`, describeFilters(filters, zone) ?? []].flat();
}

/** The time that was asked for, as far as the data reaches. Otherwise, the days of the first and last changeset. */
function spanCounted({ selection, dataset, totals, periods }: Figures, zone: TimeZone): string | undefined {
  if (!totals.first || !totals.last) return undefined;
  const { numberOf, startOf } = periodsIn(zone, "day");
  const midnight = (time: string, days: number): number => startOf(numberOf(Date.parse(time)) + days);

  const since = Math.max(...millisOf(selection.since, dataset.filters.since));
  const isCharted = selection.since && zone.format(since) >= periods[0].start.slice(0, 16);
  const lastDayEnd = midnight(totals.last, 1);
  const dataEnd = millisOf(dataset.end).find((end) => end > Date.parse(totals.last ?? "")) ?? lastDayEnd;
  const until = Math.min(dataEnd, ...millisOf(selection.until, dataset.filters.until));
  const [from, to] = [
    isCharted ? since : midnight(totals.first, 0),
    selection.since || selection.until ? until : lastDayEnd,
  ];
  return spanOf(formatIsoTime(from), formatIsoTime(to), zone);
}

/** It does not say who the chosen mappers are, because a page names nobody without --mappers. */
export function describeFilters(filters: Figures["selection"], zone: TimeZone): string | undefined {
  const { since, until, country, hashtags, bbox, area, uid, user } = filters;
  const parts = [
    since && `from ${momentOf(since, zone)}`,
    until && `before ${momentOf(until, zone)}`,
    hashtags && `with ${hashtags.length > 1 ? "any of " : ""}${listHashtags(hashtags, 30)}`,
    country && `in ${listSome(country.map(countryName))}`,
    bbox && `touching the box ${bbox.join(", ")}`,
    area && `in an area within the box ${area.bounds.map((side) => Number(side.toFixed(3))).join(", ")}`,
    (uid ?? user) && "by chosen mappers",
  ].filter(Boolean);
  return parts.length > 0 ? `Changesets ${parts.join(", ")}` : undefined;
}
