// The whole page. Its Content Security Policy lets it load nothing and run nothing.
import { TOOL_NAME, TOOL_VERSION } from "../../../base/package.js";
import { formatCount, listSome, plural } from "../../../base/text.js";
import { describeGap } from "../../../dataset/gaps.js";
import { OSM_ATTRIBUTION } from "../../../dataset/manifest.js";
import type { Area } from "../../../tables/changesets/area/stored.js";
import { countryName } from "../rankings.js";
import type { Activity, Figures, Previous } from "../types.js";
import { isRegional, rankingCards, timeCards } from "./cards.js";
import { html, Markup } from "./html.js";
import { mapCard } from "./map.js";
import { STYLE } from "./style.js";
import { change, dateOf, momentOf, shortened, spanOf } from "./words.js";

export function pageOf(
  figures: Figures,
  { title = titleOf(figures), area }: { title?: string; area?: Area } = {},
): string {
  const content =
    figures.totals.changesets === 0
      ? html`<p class="empty">No changesets match this selection.</p>`
      : html`${headline(figures)}<div class="cards">${figures.map !== null && mapCard(figures.map, area)}${timeCards(figures)}</div>
<div class="rankings">${rankingCards(figures)}</div>`;
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>${title}</title><link rel="icon" href="data:,">
<style>${new Markup(STYLE)}</style></head>
<body><header><h1>${title}</h1><p>${rangeOf(figures)}</p></header>
<main>${content}</main>
${about(figures)}</body></html>
`.source;
}

function titleOf({ selection, dataset }: Figures): string {
  const held = dataset.filters.country;
  const countries = selection.country?.filter((code) => !held || held.includes(code)) ?? held ?? [];
  const project = dataset.attribution === OSM_ATTRIBUTION ? "OpenStreetMap" : "Mapping";
  const subject = selection.hashtags ? listHashtags(selection.hashtags, 3) : `${project} activity`;
  return countries.length > 0 ? `${subject}: ${listSome(countries.map(countryName), 3)}` : subject;
}

function listHashtags(names: string[], most: number): string {
  return listSome(
    names.map((name) => `#${shortened(name, 60)}`),
    most,
  );
}

/** The days of the charts, or if the charts use longer periods, the days of the first and last changeset. */
function rangeOf({ selection, totals, periods, period }: Figures): string {
  if (!totals.first || !totals.last) return describeFilters(selection, "");
  const isFine = period === "day" || period === "hour";
  const asked = isFine ? [periods[0].start, periods[periods.length - 1].start] : [totals.first, totals.last];
  return [...new Set(asked.map(dateOf))].join(" to ");
}

function headline(figures: Figures): Markup {
  const { totals, previous, historySince } = figures;
  function total(key: keyof Activity, name: string): Markup {
    const before = previous?.changesets ? previous[key] : null;
    const comparison = before !== null && html`<dd><b>${change(before, totals[key])}</b> from ${formatCount(before)}`;
    return html`<div><dt>${name}<dd>${formatCount(totals[key])}${comparison}</div>`;
  }
  const items = [
    total("contributors", "Mappers"),
    historySince !== null && total("newMappers", isRegional(figures) ? "New to this region" : "New mappers"),
    total("changesets", "Changesets"),
    total("edits", "Edits"),
  ];
  return html`<dl class="totals">${items}</dl>${previous !== null && comparisonNote(previous)}`;
}

function comparisonNote({ since, until, changesets }: Previous): Markup {
  const span = spanOf(since, until);
  const note = changesets > 0 ? `Compared with ${span}.` : `The period before (${span}) had no such changesets.`;
  return html`<p class="note basis">${note}</p>`;
}

function about({ selection, dataset: { timestamp, filters, gaps, skipped, attribution } }: Figures): Markup {
  const missing = [
    ...(gaps.length > 0 ? [`Replication files ${listSome(gaps.map(describeGap))} were skipped.`] : []),
    ...(skipped > 0 ? [`${plural(skipped, "invalid record")} left out.`] : []),
  ];
  const facts = [
    ["Data as of", timestamp ? momentOf(timestamp) : "Not known"],
    ["Counted", describeFilters(selection, "All changesets of the dataset")],
    ["The dataset holds", describeFilters(filters, "All changesets of its source")],
    ["Gaps", missing.join(" ") || "None known"],
    ["Borders", "Countries by country-coder, outlines by Natural Earth. Both follow control on the ground."],
    ...(attribution?.split("\n", 20) ?? []).map((credit) => ["Source", shortened(credit, 1000)]),
    ["Made with", `${TOOL_NAME} ${TOOL_VERSION}`],
  ];
  return html`<footer><h2>About the data</h2><dl>${facts.map(([name, text]) => html`<dt>${name}<dd>${text}`)}</dl></footer>`;
}

function describeFilters(
  { since, until, country, hashtags, bbox, area }: Figures["selection"] & Figures["dataset"]["filters"],
  otherwise: string,
): string {
  const parts = [
    since && `from ${momentOf(since)}`,
    until && `before ${momentOf(until)}`,
    country && `in ${listSome(country.map(countryName))}`,
    bbox && `touching the box ${bbox.join(", ")}`,
    area && `in an area within the box ${area.bounds.map((side) => Number(side.toFixed(3))).join(", ")}`,
    hashtags && `with ${hashtags.length > 1 ? "any of " : ""}${listHashtags(hashtags, 30)}`,
  ].filter(Boolean);
  return parts.length > 0 ? `Changesets ${parts.join(", ")}` : otherwise;
}
