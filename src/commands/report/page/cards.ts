// Each chart and ranking, with its title, its note and its numbers. A card with only one value is left out.
import { formatCount, listSome } from "../../../base/text.js";
import { TimeZone } from "../time-zone.js";
import type { Figures, Mapper, Period, Ranked } from "../types.js";
import { type Content, card, html, legend, type Markup, numbers } from "./html.js";
import { type Layer, overTime } from "./plots.js";
import { dateOf, kilometres, percent, shortened, shortPeriod } from "./words.js";

const EDITOR_COLOURS = ["blue", "orange", "green", "pink", "sky", "red"];
const MAPPER_LAYERS: Layer[] = [
  { name: "Returning", colour: "var(--blue)", valueIn: (period) => period.returningMappers },
  { name: "New", colour: "var(--orange)", valueIn: (period) => period.newMappers },
];

export function timeCards(figures: Figures): Content {
  const { period: unit, periods, totals, historySince, timeZone } = figures;
  if (periods.length < 2) return false;
  const x = `${unit[0].toUpperCase()}${unit.slice(1)} (${timeZone})`;

  function chart(id: string, title: string, note: string, layers: Layer[], footnote?: string): Markup {
    const isShare = id === "editors";
    const drawn = isShare ? layers.map(asShare) : layers;
    const [description, y] = isShare ? ["Editors' share", "Share of changesets"] : [title, title];
    const hasTotal = layers.length > 1 && !isShare;
    const rows = periods.map((period) => {
      const counts = layers.map(({ valueIn }) => valueIn(period));
      if (hasTotal) counts.push(counts.reduce((sum, count) => sum + count));
      const cells = counts.map(
        (count) => formatCount(count) + (isShare ? ` (${percent(count, period.changesets)})` : ""),
      );
      return [period.start.slice(0, 16).replace("T", " "), ...cells];
    });
    return card(
      id,
      title,
      note,
      overTime(`${description}, by ${unit}`, figures, drawn, { x, y, isShare }),
      layers.length > 1 && legend(layers),
      footnote !== undefined && html`<p class="note">${footnote}</p>`,
      numbers([x, ...layers.map(({ name }) => name), ...(hasTotal ? ["All"] : [])], rows),
    );
  }
  const single = (key: "contributors" | "changesets" | "edits", name: string, note: string): Content =>
    totals[key] > 0 && chart(key, name, note, [{ name, colour: "var(--blue)", valueIn: (period) => period[key] }]);

  const active = `Accounts that made a changeset in each ${unit}.`;
  const editors = editorLayers(figures);
  return [
    incompleteNote(figures),
    single("changesets", "Changesets", `Uploads that were opened in each ${unit}.`),
    single("edits", "Edits", "Objects created, changed or deleted."),
    historySince && unit !== "hour" && periods.some(({ returningMappers }) => returningMappers > 0)
      ? chart("mappers", "Mappers", active, MAPPER_LAYERS, newMappersNote(figures, historySince))
      : single("contributors", "Mappers", active),
    editors.length > 1 && chart("editors", "Editors", "The software that made the changesets.", editors),
  ];
}

function asShare(layer: Layer): Layer {
  return { ...layer, valueIn: (period) => layer.valueIn(period) / Math.max(1, period.changesets) };
}

/** Whether the dataset covers only one place, and so cannot know who has mapped elsewhere. */
export function isRegional({ dataset: { filters } }: Figures): boolean {
  return Boolean(filters.bbox ?? filters.country ?? filters.area);
}

function newMappersNote(figures: Figures, historySince: string): string {
  const where = isRegional(figures) ? " in the dataset's region" : "";
  return `New mappers have no earlier changeset${where}. The data goes back to ${dateOf(historySince, new TimeZone(figures.timeZone))}.`;
}

function editorLayers({ editors, periods }: Figures): Layer[] {
  const layers = editors.map(({ name }, index) => ({
    name: shortened(name, 30),
    colour: `var(--${EDITOR_COLOURS[index]})`,
    valueIn: (period: Period) => period.editors[name],
  }));
  const rest = (period: Period): number =>
    layers.reduce((left, { valueIn }) => left - valueIn(period), period.changesets);
  return periods.some(rest) ? [...layers, { name: "Other or unknown", colour: "var(--grey)", valueIn: rest }] : layers;
}

function incompleteNote({ periods }: Figures): Markup | false {
  const names = periods.filter(({ complete }) => !complete).map(({ start }) => shortPeriod(start));
  return names.length > 0 && html`<p class="note wide">Faint bars are incomplete: ${listSome(names, 3)}.</p>`;
}

export function rankingCards({ editors, countries, hashtags, imagery, withImagery, totals }: Figures): Content {
  const withSigns = hashtags.map((each) => ({ ...each, name: `#${each.name}` }));
  const share = `${percent(withImagery, totals.changesets)} of the changesets (${formatCount(withImagery)})`;
  return [
    ranking("hashtags", "Top hashtags", "Hashtag", "From comments and the hashtags tag.", withSigns),
    ranking("countries", "Top countries", "Country", "By the centre of each changeset's box.", countries),
    ranking("top-editors", "Top editors", "Editor", "All versions of an editor count together.", editors),
    ranking("imagery", "Top imagery", "Layer", `A background layer is named in ${share}. JOSM names none.`, imagery),
  ];
}

function ranking(id: string, title: string, noun: string, note: string, items: Ranked[]): Content {
  if (items.length < 2) return false;
  const rows = items.map(({ name, changesets, contributors, edits }) => ({
    name,
    size: changesets,
    cells: [changesets, contributors, edits].map(formatCount),
  }));
  return card(id, title, note, rankingTable([noun, "Changesets", "Mappers", "Edits"], rows));
}

export function mappersCard({ mappers, totals }: Figures): Content {
  if (!mappers || mappers.length === 0) return false;
  const all: [name: string, key: Exclude<keyof Mapper, "user">, format?: (value: number) => string][] = [
    ["Edits", "edits"],
    ["Changesets", "changesets"],
    ["Buildings", "buildings"],
    ["Road km", "roadMeters", kilometres],
  ];
  const columns = all.filter(([, key]) => mappers[0][key] !== null);
  const header = ["Mapper", ...columns.map(([name]) => name)];
  const rows = mappers.map((mapper) => ({
    name: mapper.user ?? `Account ${mapper.uid}`,
    size: mapper.edits,
    cells: columns.map(([, key, format = formatCount]) => format(mapper[key] ?? 0)),
  }));
  const share =
    mappers.length < totals.contributors ? `The ${mappers.length} with the most edits.` : "Most edits first.";
  return card("top-mappers", "Top mappers", share, rankingTable(header, rows));
}

/** The first row has the longest bar. */
function rankingTable(header: string[], items: { name: string; size: number; cells: string[] }[]): Markup {
  const rows = items.map(({ name, size, cells }) => {
    const bar = html`<i style="width:${percent(size, items[0].size || 1)}"></i>`;
    return html`<tr><th scope="row"><bdi>${shortened(name, 80)}</bdi>${bar}${cells.map((cell) => html`<td>${cell}`)}`;
  });
  const names = header.map((name) => html`<th scope="col">${name}`);
  return html`<table class="ranking"><thead><tr>${names}<tbody>${rows}</table>`;
}
