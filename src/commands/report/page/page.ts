// The whole page. Its policy lets it load nothing and run nothing.
import { TOOL_NAME, TOOL_VERSION } from "../../../base/package.js";
import { formatCount, listSome, plural } from "../../../base/text.js";
import { OSM_ATTRIBUTION } from "../../../dataset/manifest.js";
import { countryName } from "../../../tables/changesets/derived/country.js";
import { describeGap } from "../../update/gaps.js";
import type { Scope } from "../options.js";
import type { Figures } from "../types.js";
import { rankingCards, timeCards } from "./cards.js";
import { html, Markup } from "./html.js";
import { mapCard } from "./map.js";
import { STYLE } from "./style.js";
import { dateOf, momentOf, shortened } from "./words.js";

export function pageOf(figures: Figures): string {
  const title = titleOf(figures);
  const content =
    figures.totals.changesets === 0
      ? html`<p class="empty">No changesets match this selection.</p>`
      : html`${headline(figures)}<div class="cards">${mapCard(figures.map)}${timeCards(figures)}${rankingCards(figures)}</div>`;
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
  const countries = selection.country ?? dataset.filters.country;
  const project = dataset.attribution === OSM_ATTRIBUTION ? "OpenStreetMap" : "Mapping";
  const subject = selection.hashtag ? `#${shortened(selection.hashtag, 60)}` : `${project} activity`;
  return countries ? `${subject}: ${listSome(countries.map(countryName), 3)}` : subject;
}

/** The days of the charts, or where they are not by day, those of the first and last changeset. */
function rangeOf({ selection, totals, periods, period }: Figures): string {
  if (!totals.first || !totals.last) return describeFilters(selection, "");
  const asked = period === "day" ? [periods[0].start, periods[periods.length - 1].start] : [totals.first, totals.last];
  return [...new Set(asked.map(dateOf))].join(" to ");
}

function headline({ totals }: Figures): Markup {
  const items = [
    ["Contributors", totals.contributors],
    ["New mappers", totals.newMappers],
    ["Changesets", totals.changesets],
    ["Edits", totals.edits],
  ] as const;
  return html`<dl class="totals">${items.map(([name, count]) => html`<div><dt>${name}<dd>${formatCount(count)}</div>`)}</dl>`;
}

function about({ selection, dataset: { timestamp, filters, gaps, skipped, attribution } }: Figures): Markup {
  const missing = [
    ...(gaps.length > 0 ? [`Replication files ${listSome(gaps.map(describeGap))} were passed over.`] : []),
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
  { since, until, country, hashtag, bbox }: Scope & Figures["dataset"]["filters"],
  otherwise: string,
): string {
  const parts = [
    since && `from ${momentOf(since)}`,
    until && `before ${momentOf(until)}`,
    country && `in ${listSome(country.map(countryName))}`,
    bbox && `touching the box ${bbox.join(", ")}`,
    hashtag && `with #${shortened(hashtag, 255)}`,
  ].filter(Boolean);
  return parts.length > 0 ? `Changesets ${parts.join(", ")}` : otherwise;
}
