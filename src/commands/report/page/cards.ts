// Each chart, with its title, its note and its numbers.
import { formatCount, listSome } from "../../../base/text.js";
import type { Figures, Period, Ranked } from "../types.js";
import { card, html, legend, type Markup, numbers } from "./html.js";
import { type Layer, overTime, ranking } from "./plots.js";
import { percent, shortened, shortPeriod } from "./words.js";

const EDITOR_COLOURS = ["blue", "orange", "green", "pink", "sky", "red"];

export function timeCards(figures: Figures): Markup[] {
  const { period: unit, periods } = figures;
  const x = `${unit[0].toUpperCase()}${unit.slice(1)} (UTC)`;
  const table = (header: string[], cellsOf: (period: Period) => string[]): Markup =>
    numbers(
      [x, ...header],
      periods.map((period) => [period.complete ? period.start : `${period.start} (incomplete)`, ...cellsOf(period)]),
    );
  const faint = incompleteNote(figures);

  function counts(id: string, title: string, note: string, y: string, layers: Layer[]): Markup {
    return card(
      id,
      title,
      note,
      overTime(`${title}, by ${unit}`, periods, layers, { x, y }),
      layers.length > 1 && legend(layers),
      faint,
      table(
        layers.map(({ name }) => name),
        (period) => layers.map(({ valueIn }) => formatCount(valueIn(period))),
      ),
    );
  }
  const single = (key: "contributors" | "changesets" | "edits", name: string, note: string): Markup =>
    counts(key, name, note, name, [{ name, colour: "var(--blue)", valueIn: (period) => period[key] }]);

  const editors = editorLayers(figures);
  const shares = editors.map((layer) => ({
    ...layer,
    valueIn: (period: Period) => layer.valueIn(period) / Math.max(1, period.changesets),
  }));
  return [
    single("changesets", "Changesets", `Uploads that were opened each ${unit}.`),
    single("edits", "Edits", "Objects created, changed or deleted."),
    single("contributors", "Contributors", `Accounts that made a changeset that ${unit}.`),
    counts(
      "mappers",
      "New and returning mappers",
      "New mappers made their first changeset in this dataset.",
      "Mappers",
      [
        { name: "Returning", colour: "var(--blue)", valueIn: (period) => period.returningMappers },
        { name: "New", colour: "var(--orange)", valueIn: (period) => period.newMappers },
      ],
    ),
    card(
      "editors",
      "Editors",
      "The software that made the changesets.",
      overTime(`Editors' share, by ${unit}`, periods, shares, { x, y: "Share of changesets", isShare: true }),
      legend(editors),
      faint,
      table(
        editors.map(({ name }) => name),
        (period) =>
          editors.map(
            ({ valueIn }) => `${formatCount(valueIn(period))} (${percent(valueIn(period), period.changesets)})`,
          ),
      ),
    ),
  ];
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
  const subject = names.length === 1 ? `${names[0]} is` : `${listSome(names, 3)} are`;
  return names.length > 0 && html`<p class="note">${subject} incomplete, and drawn faint.</p>`;
}

export function rankingCards({ countries, hashtags, imagery, totals }: Figures): Markup[] {
  function ranked(id: string, noun: string, note: string, items: Ranked[]): Markup {
    const title = `Top ${id}`;
    if (items.length === 0) return card(id, title, "These changesets have none.");
    const rows = items.map(({ name, changesets, edits }) => [
      shortened(name, 255),
      formatCount(changesets),
      percent(changesets, totals.changesets),
      formatCount(edits),
    ]);
    return card(id, title, note, ranking(title, items), numbers([noun, "Changesets", "Share", "Edits"], rows));
  }
  const withSigns = hashtags.map((each) => ({ ...each, name: `#${each.name}` }));
  return [
    ranked("countries", "Country", "By the centre of each changeset's box.", countries),
    ranked("hashtags", "Hashtag", "From comments and the hashtags tag.", withSigns),
    ranked("imagery", "Imagery", "The background layers that editors recorded.", imagery),
  ];
}
