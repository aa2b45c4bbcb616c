// The whole page. Its Content Security Policy lets it load nothing and run nothing.
import { TOOL_NAME, TOOL_VERSION } from "../../../base/package.js";
import { formatCount, listSome, plural } from "../../../base/text.js";
import { describeGap } from "../../../dataset/gaps.js";
import type { Area } from "../../../tables/changesets/area/stored.js";
import { TimeZone } from "../time-zone.js";
import type { Activity, Figures } from "../types.js";
import { isRegional, mappersCard, rankingCards, timeCards } from "./cards.js";
import { describeFilters, subtitles, titleOf } from "./heading.js";
import { type Content, html, Markup } from "./html.js";
import { mapCard } from "./map.js";
import { STYLE } from "./style.js";
import { change, kilometres, momentOf, shortened, spanOf } from "./words.js";

interface PageOptions {
  title?: string;
  area?: Area;
  notes?: string[];
  reloadSeconds?: number;
}

export function pageOf(figures: Figures, options: PageOptions = {}): string {
  const { title = titleOf(figures), area, notes = [], reloadSeconds } = options;
  const zone = new TimeZone(figures.timeZone);
  const notices = notes.map((note) => html`<p class="notice">${note}</p>`);
  const content =
    figures.totals.changesets === 0
      ? html`<p class="empty">No changesets match this selection.</p>`
      : html`${headline(figures, zone)}<div class="cards">${mappersCard(figures)}${figures.map !== null && mapCard(figures.map, area)}${timeCards(figures)}</div>
<div class="rankings">${rankingCards(figures)}</div>`;
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
${reloadSeconds !== undefined && html`<meta http-equiv="refresh" content="${reloadSeconds}">`}<title>${title}</title><link rel="icon" href="data:,">
<style>${new Markup(STYLE)}</style></head>
<body><header><h1>${title}</h1>${subtitles(figures, zone).map((line) => html`<p>${line}</p>`)}</header>
<main>${notices}${content}</main>
${about(figures, zone)}</body></html>
`.source;
}

function headline(figures: Figures, zone: TimeZone): Markup {
  const { totals, historySince, newMappersAtLeast, mapped } = figures;
  const previous = figures.previous?.changesets ? figures.previous : null;
  const tile = (name: string, value: string, ...details: Content[]): Markup =>
    html`<div><dt>${name}<dd>${value}${details.map((detail) => detail !== false && html`<dd>${detail}`)}</div>`;
  function total(key: keyof Activity, name: string, ...details: Content[]): Markup {
    const before = previous?.[key] ?? null;
    const comparison = before !== null && html`<b>${change(before, totals[key])}</b> from ${formatCount(before)}`;
    return tile(name, formatCount(totals[key]), comparison, ...details);
  }
  const isSome = (count: number): boolean => count < totals.contributors;
  const actions = (["created", "modified", "deleted"] as const).map(
    (action) => mapped !== null && `${formatCount(mapped[action])} ${action}`,
  );
  const items = [
    total("contributors", "Mappers"),
    historySince !== null &&
      isSome(totals.newMappers) &&
      total("newMappers", isRegional(figures) ? "New to this region" : "New mappers"),
    !!newMappersAtLeast &&
      isSome(newMappersAtLeast) &&
      tile("New mappers", `at least ${formatCount(newMappersAtLeast)}`),
    total("changesets", "Changesets"),
    total("edits", "Edits", ...actions),
    typeof mapped?.buildings === "number" && tile("Buildings", formatCount(mapped.buildings), "created"),
    typeof mapped?.roadMeters === "number" && tile("Roads", `${kilometres(mapped.roadMeters)} km`, "created"),
  ];
  const open = mapped ? totals.changesets - mapped.closedChangesets : 0;
  const remarks = [
    previous && `Compared with ${spanOf(previous.since, previous.until, zone)}.`,
    open > 0 && `The counts may still grow, because of ${plural(open, "open changeset")}.`,
  ];
  return html`<dl class="totals">${items}</dl>${remarks.map((text) => !!text && html`<p class="note basis">${text}</p>`)}`;
}

function about({ dataset: { end, filters, gaps, skipped, attribution } }: Figures, zone: TimeZone): Markup {
  const missing = [
    ...(gaps.length > 0 ? [`Replication files ${listSome(gaps.map(describeGap))} were skipped.`] : []),
    ...(skipped > 0 ? [`${plural(skipped, "invalid record")} left out.`] : []),
  ];
  const facts = [
    ["Data as of", end ? `${momentOf(end, zone)} ${zone.name}` : "Not known"],
    ["The dataset holds", describeFilters(filters, zone) ?? "All changesets of its source"],
    ["Gaps", missing.join(" ") || "None known"],
    ["Borders", "Countries by country-coder, outlines by Natural Earth. Both follow control on the ground."],
    ...(attribution?.split("\n", 20) ?? []).map((credit) => ["Source", shortened(credit, 1000)]),
    ["Made with", `${TOOL_NAME} ${TOOL_VERSION}`],
  ];
  return html`<footer><h2>About the data</h2><dl>${facts.map(([name, text]) => html`<dt>${name}<dd>${text}`)}</dl></footer>`;
}
