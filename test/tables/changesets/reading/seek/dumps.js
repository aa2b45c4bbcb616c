// Small dumps for the tests of seeking. Each record is `{ id, created }`, so the wanted rows are known without the tool.
import { changeset, iso, osm } from "../../../../support/changesets.js";

export const DAY = 86_400_000;
export const ROOT_TIME = "2021-06-01T00:00:00Z";
/** With slices this small, a dump of a few thousand records has about 150 of them. */
export const SLICE_BYTES = 4000;
export const SEEK = ["--assume-sorted", "--slice-bytes", String(SLICE_BYTES)];

/** One changeset a day from the start of 2018, with ids from 1. */
export function daily(count, more = " ".repeat(150)) {
  return Array.from({ length: count }, (_, day) => ({ id: day + 1, created: Date.UTC(2018, 0, 1) + day * DAY, more }));
}

export function dumpOf(records) {
  const lines = records.map(({ id, created, more, children }) => changeset(id, more, children, iso(created)));
  return Buffer.from(osm(lines.join("\n"), ` timestamp="${ROOT_TIME}" license="CC0"`));
}

export function idsIn(records, { since = "0000", until = "9999" }) {
  const [from, to] = [since, until].map(Date.parse);
  return records.filter(({ created }) => created >= from && created < to).map(({ id }) => id);
}

export const flagsOf = (period) => Object.entries(period).flatMap(([name, time]) => [`--${name}`, time]);

/** The records, in which the one with this id was created at another time. */
export function moving(records, id, time) {
  return records.map((record) => (record.id === id ? { ...record, created: Date.parse(time) } : record));
}
