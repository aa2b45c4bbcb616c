// Each chart and ranking, with its title, its note and its numbers. A card with only one value is left out.
import { formatCount, listSome } from "../../../base/text.js";
import { TimeZone } from "../time-zone.js";
import type { Figures, Mapper, Period, Ranked } from "../types.js";
import { type Content, card, html, legend, type Markup, numbers } from "./html.js";
import { type Layer, overTime } from "./plots.js";
import { dateOf, kilometres, percent, shortened, shortPeriod } from "./words.js";

const EDITOR_COLOURS = ["blue", "orange", "green", "pink", "sky", "red"];

export function timeCards(figures: Figures): Content {
  const { period: unit, periods, totals, historySince, timeZone } = figures;
  if (periods.length < 2) return false;
  const x = `${unit[0].toUpperCase()}${unit.slice(1)} (${timeZone})`;
  const table = (header: string[], cellsOf: (period: Period) => string[]): Markup =>
    numbers(
      [x, ...header],
      periods.map((period) => [period.start.slice(0, 16).replace("T", " "), ...cellsOf(period)]),
    );

  function counts(id: string, title: string, note: string, layers: Layer[], footnote?: string): Markup {
    const total = {
      name: "All",
      valueIn: (period: Period) => layers.reduce((sum, { valueIn }) => sum + valueIn(period), 0),
    };
    const columns = layers.length > 1 ? [...layers, total] : layers;
    return card(
      id,
      title,
      note,
      overTime(`${title}, by ${unit}`, figures, layers, { x, y: title }),
      layers.length > 1 && legend(layers),
      footnote !== undefined && html`<p class="note">${footnote}</p>`,
      table(
        columns.map(({ name }) => name),
        (period) => columns.map(({ valueIn }) => formatCount(valueIn(period))),
      ),
    );
  }
  const single = (key: "contributors" | "changesets" | "edits", name: string, note: string): Content =>
    totals[key] > 0 && counts(key, name, note, [{ name, colour: "var(--blue)", valueIn: (period) => period[key] }]);

  const active = `Accounts that made a changeset in each ${unit}.`;
  const editors = editorLayers(figures);
  const shares = editors.map((layer) => ({
    ...layer,
    valueIn: (period: Period) => layer.valueIn(period) / Math.max(1, period.changesets),
  }));
  const cards = [
    single("changesets", "Changesets", `Uploads that were opened in each ${unit}.`),
    single("edits", "Edits", "Objects created, changed or deleted."),
    historySince && unit !== "hour" && periods.some(({ returningMappers }) => returningMappers > 0)
      ? counts(
          "mappers",
          "Mappers",
          active,
          [
            { name: "Returning", colour: "var(--blue)", valueIn: (period) => period.returningMappers },
            { name: "New", colour: "var(--orange)", valueIn: (period) => period.newMappers },
          ],
          newMappersNote(figures, historySince),
        )
      : single("contributors", "Mappers", active),
    editors.length > 1 &&
      card(
        "editors",
        "Editors",
        "The software that made the changesets.",
        overTime(`Editors' share, by ${unit}`, figures, shares, { x, y: "Share of changesets", isShare: true }),
        legend(editors),
        table(
          editors.map(({ name }) => name),
          (period) =>
            editors.map(
              ({ valueIn }) => `${formatCount(valueIn(period))} (${percent(valueIn(period), period.changesets)})`,
            ),
        ),
      ),
  ];
  return [incompleteNote(figures), cards];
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
