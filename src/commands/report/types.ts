// The figures of a report, as `--json` prints them.
import type { Gap } from "../../dataset/manifest.js";
import type { AreaSummary } from "../../tables/changesets/area/stored.js";
import type { TableOptions } from "../../tables/changesets/options.js";

export type Unit = "hour" | "day" | "week" | "month" | "year" | "century";

export interface Figures extends Timeline {
  selection: Filters & {
    /** `hashtags`, joined by commas. */
    hashtag?: string;
    hashtags?: string[];
    uid?: number[];
    user?: string[];
  };
  timeZone: string;
  dataset: {
    timestamp: string | null;
    /** Where the data ends. With several inputs, `timestamp` is the earliest one's, and this is the latest one's. */
    end: string | null;
    filters: Filters;
    gaps: Gap[];
    skipped: number;
    attribution: string | null;
  };
  totals: Activity & { first: string | null; last: string | null };
  /** Null without `--since`, or if the dataset does not cover that time. */
  previous: Previous | null;
  /** The time from which the dataset knows who has mapped. Null if that is too late to distinguish new mappers from others. */
  historySince: string | null;
  /** Without `historySince`, the number of mappers whose editor says that they are new. */
  newMappersAtLeast: number | null;
  editors: Ranked[];
  hashtags: Ranked[];
  imagery: Ranked[];
  /** How many changesets name an imagery layer. */
  withImagery: number;
  countries: (Ranked & { code: string })[];
  map: ActivityMap | null;
  /** Null without `--edits`. */
  mapped: Mapped | null;
  /** Those with the most edits. Null without `--mappers`. */
  mappers: Mapper[] | null;
  warnings: string[];
}

export interface Mapped extends Record<"created" | "modified" | "deleted", number> {
  /** Created buildings and roads. Null if the dataset of edits does not count them. */
  buildings: number | null;
  roadMeters: number | null;
  closedChangesets: number;
  /** The closed changesets whose counts add up to their `num_changes`. */
  completeChangesets: number;
}

/** The counts of what was mapped are null without `--edits`. */
export interface Mapper extends Record<"created" | "modified" | "deleted" | "buildings" | "roadMeters", number | null> {
  uid: number;
  /** The name in the mapper's last changeset. */
  user: string | null;
  changesets: number;
  edits: number;
}

export interface Filters extends Pick<TableOptions, "since" | "until" | "country" | "bbox"> {
  area?: AreaSummary;
}

export interface Timeline {
  period: Unit;
  periods: Period[];
}

/** The totals of the period before the selected one. */
export interface Previous extends Omit<Activity, "newMappers"> {
  since: string;
  until: string;
  /** Null if the dataset does not reach far enough back before this period. */
  newMappers: number | null;
}

export interface Activity {
  changesets: number;
  edits: number;
  contributors: number;
  /** Those whose first changeset in the dataset is among the ones counted. */
  newMappers: number;
}

export interface Period extends Activity {
  /** In local time: 2026-12-14T09:00Z, 2026-12-14T09:00+05:45, 2026-12-14, 2026-12 or 2026. */
  start: string;
  /** False if the data or the selection covers only a part of it. */
  complete: boolean;
  returningMappers: number;
  /** The changesets of each of `Figures.editors`. */
  editors: Record<string, number>;
}

export interface Ranked {
  name: string;
  changesets: number;
  edits: number;
  contributors: number;
}

export interface Grid {
  /** East is over 180 if the map crosses the antimeridian. */
  bounds: [west: number, south: number, east: number, north: number];
  cellDegrees: number;
}

export interface ActivityMap extends Grid {
  /** The busiest first. */
  cells: { west: number; south: number; changesets: number }[];
  /** Changesets that are beyond the bounds. */
  outside: number;
  /** Changesets with no box, or one that is invalid or large. */
  unplaced: number;
}
