// Adds up the elements of one file, for each changeset.
import { type Element, NO, NODE, ROAD_KEYS, WAY, YES } from "./element.js";
import type { Roads } from "./roads.js";
import type { Row, Rows } from "./table.js";

const [CREATED, MODIFIED, DELETED] = [0, 1, 2];
/** The index in `Row.sums` at which the counts of the keys start. */
const KEY_SUMS = 9;

/** In milliseconds. It includes `since`, and ends before `until`. */
export interface Period {
  since: number;
  until: number;
}

export class EditCounter {
  /** Each changeset's index in `rows`. */
  private readonly indexes = new Map<bigint, number>();
  private readonly rows: Row[] = [];
  /** Neighbouring elements are usually in the same changeset. */
  private lastChangeset = 0n;
  private lastIndex = 0;

  constructor(
    private readonly keyCount: number,
    private readonly period: Period,
    private readonly roads: Roads,
  ) {
    roads.clear();
  }

  add(element: Element): void {
    const { type, isDeleted, time, tags } = element;
    const index = element.changeset === this.lastChangeset ? this.lastIndex : this.indexOf(element);
    // A node outside the period still gives its position to a road within it.
    if (type === NODE && !isDeleted && !Number.isNaN(element.lat + element.lon)) this.roads.addNode(index, element);
    if (time < this.period.since || time >= this.period.until) return;

    const row = this.rows[index];
    const action = isDeleted ? DELETED : element.version === 1 ? CREATED : MODIFIED;
    row.first = Math.min(row.first, time);
    row.last = Math.max(row.last, time);
    row.sums[3 * type + action]++;
    if (!tags || isDeleted) return;
    for (let key = 0; key < this.keyCount; key++)
      if (tags[ROAD_KEYS.length + key] !== NO) row.sums[KEY_SUMS + 2 * key + action]++;
    if (type === WAY && action === CREATED && tags[0] !== NO && tags[1] !== YES)
      this.roads.addWay(index, element.nodes());
  }

  /** The changesets that have an element in the period. Call it only once. */
  finish(): Rows {
    const { rows } = this;
    for (const { owner, meters } of this.roads.lengths()) rows[owner].sums[KEY_SUMS + 2 * this.keyCount] += meters;
    const counted: Rows = new Map();
    for (const [id, index] of this.indexes) if (rows[index].first !== Infinity) counted.set(id, rows[index]);
    // The scanner keeps this counter until the next file.
    rows.length = 0;
    this.indexes.clear();
    this.roads.clear();
    return counted;
  }

  private indexOf({ changeset, uid }: Element): number {
    const index = this.indexes.get(changeset) ?? this.rows.length;
    if (index === this.rows.length) {
      this.indexes.set(changeset, index);
      this.rows.push({ uid, first: Infinity, last: -Infinity, sums: Array(KEY_SUMS + 2 * this.keyCount + 1).fill(0) });
    }
    this.lastChangeset = changeset;
    this.lastIndex = index;
    return index;
  }
}
