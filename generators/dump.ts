// Generates changeset dumps in the planet's layout and with roughly its distributions.
// The same count and seed give the same bytes. Every name and comment is made up.
import { type Mapper, Population, type Tag } from "./mappers.js";
import { Random, times } from "./random.js";

/** The share of each year from 2005 on: almost nothing before 2009. */
const YEAR_WEIGHTS = [
  0.002, 0.04, 0.3, 0.4, 2.8, 3.3, 3.4, 4.2, 5.3, 8, 8.5, 8.5, 10.3, 10.8, 13.2, 17.6, 18.9, 15.1, 15, 15.1, 15.8, 16,
];
const FIRST_YEAR = 2005;
/** The dump's time, in seconds like all times here. */
export const DUMP_TIME = Date.UTC(2026, 11, 14) / 1000;

export interface GeneratedChangeset {
  id: number;
  created: number;
  closed: number;
  user?: { name: string; uid: number };
  box?: [minLat: number, minLon: number, maxLat: number, maxLon: number];
  changes: number;
  comments: number;
  tags: Tag[];
}

export class ChangesetMaker {
  readonly random: Random;
  private readonly population: Population;
  private online: Mapper[] = [];
  private year = FIRST_YEAR;

  constructor(seed: number) {
    this.random = new Random(seed);
    this.population = new Population(this.random);
  }

  beginYear(year: number): void {
    this.year = year;
    this.online = times(300, () => this.population.mapper(year));
  }

  /** Sometimes one mapper leaves and another comes. */
  churn(): void {
    if (this.random.chance(0.15))
      this.online[this.random.below(this.online.length)] = this.population.mapper(this.year);
  }

  changeset(id: number, created: number): GeneratedChangeset {
    const { random } = this;
    const mapper = random.popular(this.online);
    const closed = created + (random.chance(0.8) ? random.skewed(20) : 3600 + random.skewed(3000));
    const changes = random.chance(0.02) ? 0 : 1 + random.skewed(random.chance(0.9) ? 200 : 9999);
    let box: GeneratedChangeset["box"];
    if (changes > 0) {
      const [lat, lon] = [mapper.lat + random.next() * 0.05, mapper.lon + random.next() * 0.05];
      const size = changes === 1 ? 0 : 10 ** (-4 * random.next());
      box = [lat, lon, lat + size * random.next(), lon + size * random.next()];
    }
    const comments = random.chance(0.01) ? 1 + random.skewed(5) : 0;
    const user = mapper.anonymous ? undefined : { name: mapper.name, uid: mapper.uid };
    return { id, created, closed, user, box, changes, comments, tags: this.population.tags(mapper, this.year) };
  }
}

export function* generateChangesets(count: number, seed = 1): Generator<GeneratedChangeset> {
  const maker = new ChangesetMaker(seed);
  const { random } = maker;
  const totalWeight = YEAR_WEIGHTS.reduce((sum, weight) => sum + weight);
  let [written, weightSoFar, id] = [0, 0, 0];
  for (const [index, weight] of YEAR_WEIGHTS.entries()) {
    const year = FIRST_YEAR + index;
    weightSoFar += weight;
    // Even a small dump has a row in every year.
    const rows = Math.min(count - written, Math.max(1, Math.round((count * weightSoFar) / totalWeight) - written));
    const start = Date.UTC(year, 0, 1) / 1000;
    const span = Math.min(Date.UTC(year + 1, 0, 1) / 1000, DUMP_TIME) - start;
    maker.beginYear(year);
    for (let row = 0; row < rows; row++) {
      maker.churn();
      // In the early years, id order is not time order.
      const isEarly = year > 2005 && year < 2010 && random.chance(0.1);
      const created = isEarly ? start - random.below(300 * 86400) : start + (span * (row + random.next())) / rows;
      id += random.chance(0.999) ? 1 : 2 + random.below(5);
      yield maker.changeset(id, created);
    }
    written += rows;
  }
}

export function* generateDump(count: number, seed = 1): Generator<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>\n';
  yield `<osm license="http://opendatacommons.org/licenses/odbl/1-0/" version="0.6" generator="make-dump" timestamp="${instant(DUMP_TIME)}">\n`;
  yield ' <bound box="-90,-180,90,180" origin="http://www.openstreetmap.org/api/0.6"/>\n';
  for (const changeset of generateChangesets(count, seed)) yield changesetXml(changeset, DUMP_TIME);
  yield "</osm>\n";
}

/** The record as it would be written at the time `now`. `extra` follows the tags. */
export function changesetXml(
  { id, created, closed, user, box, changes, comments, tags }: GeneratedChangeset,
  now: number,
  extra = "",
): string {
  const isOpen = closed > now;
  let xml = ` <changeset id="${id}" created_at="${instant(created)}"${isOpen ? "" : ` closed_at="${instant(closed)}"`} open="${isOpen}"`;
  if (user) xml += ` user="${escapeXml(user.name)}" uid="${user.uid}"`;
  if (box)
    xml += ["min_lat", "min_lon", "max_lat", "max_lon"]
      .map((side, index) => ` ${side}="${box[index].toFixed(7)}"`)
      .join("");
  xml += ` num_changes="${changes}" comments_count="${comments}"`;
  const children = tags.map(([key, value]) => `  <tag k="${key}" v="${escapeXml(value)}"/>\n`).join("") + extra;
  return children === "" ? `${xml}/>\n` : `${xml}>\n${children} </changeset>\n`;
}

const ESCAPES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\n": "&#10;",
  "\t": "&#9;",
};

export function escapeXml(text: string): string {
  return text.replace(/[&<>"\n\t]/g, (character) => ESCAPES[character]);
}

export function instant(seconds: number): string {
  return `${new Date(Math.floor(seconds) * 1000).toISOString().slice(0, 19)}Z`;
}
