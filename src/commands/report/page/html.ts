// Markup in which text stays text: whatever is put into `html` is escaped, unless it is markup already.
import { printable } from "../../../base/text.js";

export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | false | readonly Content[];

export function html(literals: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(literals.reduce((source, literal, index) => source + sourceOf(contents[index - 1]) + literal));
}

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === "object") return content.map(sourceOf).join("");
  return content === false ? "" : printable(String(content)).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** A chart's numbers, folded away. The first cell of a row names it. */
export function numbers(header: string[], rows: string[][]): Markup {
  const body = rows.map(
    ([name, ...cells]) => html`<tr><th dir="auto">${name}${cells.map((cell) => html`<td>${cell}`)}`,
  );
  return html`<details><summary>Numbers</summary><div class="table" tabindex="0"><table>
<thead><tr>${header.map((name) => html`<th scope="col">${name}`)}<tbody>${body}</table></div></details>`;
}

export interface Series {
  name: string;
  /** Any CSS colour. */
  colour: string;
}

export function legend(series: readonly Series[]): Markup {
  const items = series.map(({ name, colour }) => html`<li><i style="background:${colour}"></i><bdi>${name}</bdi>`);
  return html`<ul class="legend">${items}</ul>`;
}

export function card(id: string, title: string, note: string, ...contents: Content[]): Markup {
  return html`<section id="${id}"><h2>${title}</h2><p class="note">${note}</p>${contents}</section>\n`;
}
