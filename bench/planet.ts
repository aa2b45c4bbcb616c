// A dump of the planet's size, made quickly: a smaller generated dump's records over and over, under new ids and
// times. The rows of each year follow the planet's rough shares.
import {
  changesetXml,
  DUMP_TIME,
  type GeneratedChangeset,
  generateChangesets,
  generateDump,
  instant,
} from "#generators/dump.js";

export const PLANET_ROWS = 188_000_000;

const FIRST_YEAR = 2009;
const YEAR_WEIGHTS = [3.4, 3.3, 3.4, 4.2, 5.2, 8.1, 8.5, 8.5, 10.2, 10.9, 13.1, 17.7, 18.9, 15.1, 15, 15, 15.5, 12];
/** Several row groups' worth, so that nothing repeats within one, or within a bzip2 block. */
const TEMPLATE_ROWS = 200_000;
const CHUNK_BYTES = 1024 * 1024;
const DAY = 86_400;

/** What follows the times in each record of the template. Not as objects, which the collector would visit for every few chunks. */
interface Tails {
  bytes: Buffer;
  starts: Int32Array;
  secondsOpen: Int32Array;
}

export class Planet {
  private madeTemplate?: GeneratedChangeset[];
  private madeTails?: Tails;
  private readonly years: { firstId: number; rows: number; start: number; span: number }[];

  constructor(readonly rows: number) {
    const sumOf = (years: number): number => YEAR_WEIGHTS.slice(0, years).reduce((sum, weight) => sum + weight, 0);
    const rowsBefore = (year: number): number => Math.round((rows * sumOf(year)) / sumOf(Infinity));
    this.years = YEAR_WEIGHTS.map((_, year) => {
      const start = Date.UTC(FIRST_YEAR + year, 0) / 1000;
      const end = Math.min(Date.UTC(FIRST_YEAR + year + 1, 0) / 1000, DUMP_TIME - DAY);
      return { firstId: rowsBefore(year) + 1, rows: rowsBefore(year + 1) - rowsBefore(year), start, span: end - start };
    });
  }

  /** Ids run from 1 to `rows`. */
  changeset(id: number): GeneratedChangeset {
    this.madeTemplate ??= [...this.template()];
    const model = this.madeTemplate[id % this.madeTemplate.length];
    const created = this.createdAt(id);
    return { ...model, id, created, closed: created + durationOf(model) };
  }

  middleIdOf(year: number): number {
    const { firstId, rows } = this.years[year - FIRST_YEAR];
    return firstId + (rows >> 1);
  }

  /** The XML of the ids `from` up to `until`, with the root's tags if those are the dump's ends. */
  *xml(from = 1, until = this.rows + 1): Generator<Buffer> {
    const frame = [...generateDump(0)].map((text) => Buffer.from(text));
    if (from === 1) yield* frame.slice(0, -1);
    this.madeTails ??= tailsOf(this.template());
    const { bytes, starts, secondsOpen } = this.madeTails;
    const clock = new Clock();
    let [chunk, at] = [Buffer.allocUnsafeSlow(CHUNK_BYTES), 0];
    for (let id = from; id < until; id++) {
      const model = id % secondsOpen.length;
      const tail = new Uint8Array(bytes.buffer, bytes.byteOffset + starts[model], starts[model + 1] - starts[model]);
      if (at + tail.length + 200 > CHUNK_BYTES) {
        yield chunk.subarray(0, at);
        [chunk, at] = [Buffer.allocUnsafeSlow(CHUNK_BYTES), 0];
      }
      const created = this.createdAt(id);
      at = putNumber(chunk, put(chunk, at, BEFORE_ID), id);
      at = clock.put(chunk, put(chunk, at, BEFORE_CREATED), created);
      at = clock.put(chunk, put(chunk, at, BEFORE_CLOSED), created + secondsOpen[model]);
      at = put(chunk, at, tail);
    }
    yield chunk.subarray(0, at);
    if (until > this.rows) yield* frame.slice(-1);
  }

  private template(): Iterable<GeneratedChangeset> {
    return generateChangesets(Math.min(this.rows, TEMPLATE_ROWS));
  }

  private createdAt(id: number): number {
    let year = this.years.length - 1;
    while (id < this.years[year].firstId) year--;
    const { firstId, rows, start, span } = this.years[year];
    return start + Math.floor((span * (id - firstId)) / rows);
  }
}

const [BEFORE_ID, BEFORE_CREATED, BEFORE_CLOSED] = [' <changeset id="', '" created_at="', 'Z" closed_at="'].map(
  (text) => Buffer.from(text),
);

function tailsOf(template: Iterable<GeneratedChangeset>): Tails {
  const [parts, starts, seconds]: [Buffer[], number[], number[]] = [[], [0], []];
  for (const model of template) {
    const xml = changesetXml(model, Infinity);
    const tail = Buffer.from(xml.slice(xml.indexOf('Z" open=')));
    starts.push(starts[parts.length] + tail.length);
    parts.push(tail);
    seconds.push(durationOf(model));
  }
  return { bytes: Buffer.concat(parts), starts: Int32Array.from(starts), secondsOpen: Int32Array.from(seconds) };
}

function durationOf({ created, closed }: GeneratedChangeset): number {
  return Math.round(closed - created);
}

function put(target: Buffer, at: number, bytes: Uint8Array): number {
  target.set(bytes, at);
  return at + bytes.length;
}

function putNumber(target: Buffer, at: number, value: number, digits = Math.floor(Math.log10(value)) + 1): number {
  for (let [place, rest] = [digits - 1, value]; place >= 0; place--, rest = (rest / 10) | 0)
    target[at + place] = 0x30 + (rest % 10);
  return at + digits;
}

/** Writes times, and asks the calendar only once for each day. */
class Clock {
  private readonly days = new Map<number, Buffer>();

  put(target: Buffer, at: number, seconds: number): number {
    const day = Math.floor(seconds / DAY);
    if (!this.days.has(day)) this.days.set(day, Buffer.from(instant(day * DAY).slice(0, -1)));
    const end = put(target, at, this.days.get(day) as Buffer);
    const within = seconds - day * DAY;
    putNumber(target, end - 8, (within / 3600) | 0, 2);
    putNumber(target, end - 5, ((within / 60) | 0) % 60, 2);
    return putNumber(target, end - 2, within % 60, 2);
  }
}
