// Time in a zone. A local time is kept as the milliseconds that the same date and clock time have in UTC.
import { DAY_MILLIS, formatIsoTime } from "../../base/time.js";

/** Node also accepts abbreviations that IANA does not have, and takes BST for Bangladesh. */
const ABBREVIATION = /^(?!UTC|UCT|GMT|[CEMW]ET|[EHM]ST|PRC|RO[CK])[a-z]{3}$/i;

export class TimeZone {
  private readonly offsets?: Intl.DateTimeFormat;

  /** Throws a RangeError if no zone has that name. */
  constructor(readonly name = "UTC") {
    if (name !== "UTC") this.offsets = new Intl.DateTimeFormat("en", { timeZone: name, timeZoneName: "longOffset" });
  }

  static exists(name: string): boolean {
    try {
      return new TimeZone(name) && !ABBREVIATION.test(name);
    } catch {
      return false;
    }
  }

  /** The offset from UTC at that time, as in an ISO time: `Z` or `+05:45`. */
  offsetAt(millis: number): string {
    return this.offsets?.format(millis).split("GMT")[1].replace("−", "-") || "Z";
  }

  toLocal(millis: number): number {
    const offset = this.offsetAt(millis);
    const [hours, minutes = 0, seconds = 0] = offset.slice(1).split(":").map(Number);
    return millis + (offset[0] === "-" ? -1000 : 1000) * ((hours * 60 + minutes) * 60 + seconds);
  }

  /** A time that occurs twice is the first. One that the clocks skip is read as if they had not changed yet. */
  fromLocal(local: number): number {
    const candidates = [local - DAY_MILLIS, local + DAY_MILLIS].map((near) => local - (this.toLocal(near) - near));
    return candidates.find((millis) => this.toLocal(millis) === local) ?? candidates[0];
  }

  /** The local date and clock time, such as 2026-12-24T18:00:00. */
  format(millis: number): string {
    return formatIsoTime(this.toLocal(millis)).slice(0, -1);
  }
}
