// Timestamps and dates, to the nearest millisecond since 1970.
import { type Column, column } from "../../columns/types.js";
import { damaged } from "./errors.js";
import { type ColumnReader, fixedWidth } from "./reader.js";
import { halvesOf, numberAt } from "./runs.js";
import type { Selected } from "./schema.js";
import type { StripeStreams } from "./streams.js";
import { DAY_SECONDS, zoneNamed } from "./zones.js";

const START_OF_2015 = Date.UTC(2015, 0) / 1000;
/** A little less than the range of a Date. */
const MAX_SECONDS = 8e12;
/** The low three bits of the nanoseconds say how many trailing zeros were removed. */
const ZEROS = [1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];

/**
 * A plain timestamp is what the writer's clock showed. It is stored as the seconds that had passed since that clock
 * showed the start of 2015, so the zone's offsets at both moments are needed to get it back.
 */
export function timeReader(selected: Selected, streams: StripeStreams): ColumnReader {
  const data = streams.integers(selected, "DATA", "signed");
  if (selected.kind === "date") {
    return fixedWidth((count) => {
      const days = halvesOf(data.take(count * 8));
      return timesFrom(count, (row) => inRange(numberAt(days, row) * DAY_SECONDS) * 1000);
    });
  }
  const secondary = streams.integers(selected, "SECONDARY", "unsigned");
  const offsetAt = zoneNamed(selected.kind === "timestamp" ? streams.stripe.writerTimezone : "UTC");
  const epoch = START_OF_2015 - offsetAt(START_OF_2015 - offsetAt(START_OF_2015));
  return fixedWidth((count) => {
    const [elapsed, fractions] = [halvesOf(data.take(count * 8)), halvesOf(secondary.take(count * 8))];
    return timesFrom(count, (row) => {
      const instant = inRange(epoch + numberAt(elapsed, row));
      const seconds = instant + offsetAt(instant);
      if (fractions[2 * row] === 0 && fractions[2 * row + 1] === 0) return seconds * 1000;
      const nanos = Math.floor(numberAt(fractions, row) / 8) * ZEROS[fractions[2 * row] & 7];
      if (Math.abs(nanos) >= 1e9) throw damaged("a time's fraction is a second or more");
      // Writers round the seconds toward zero, so times before 1970 were rounded up.
      return (seconds < 0 && nanos > 999_999 ? seconds - 1 : seconds) * 1000 + Math.round(nanos / 1e6);
    });
  });
}

function inRange(seconds: number): number {
  if (Math.abs(seconds) > MAX_SECONDS) throw damaged("a time is out of range");
  return seconds;
}

function timesFrom(count: number, millisAt: (row: number) => number): Column {
  const values = new Int32Array(count * 2);
  for (let row = 0; row < count; row++) {
    const millis = millisAt(row);
    values[2 * row] = millis;
    values[2 * row + 1] = Math.floor(millis / 2 ** 32);
  }
  return column(count, { values });
}
