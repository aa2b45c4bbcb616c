// All that a report says. `--json` prints this, and the page is drawn from it alone.
import type { Gap } from "../../dataset/manifest.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import type { Scope } from "./options.js";

export interface Figures {
  selection: Scope;
  dataset: {
    timestamp: string | null;
    filters: Pick<TableOptions, "since" | "until" | "bbox" | "country">;
    gaps: Gap[];
    skipped: number;
    attribution: string | null;
  };
  totals: Activity & { first: string | null; last: string | null };
  period: "day" | "month" | "year" | "century";
  periods: Period[];
  editors: Ranked[];
  hashtags: Ranked[];
  imagery: Ranked[];
  countries: (Ranked & { code: string })[];
  map: ActivityMap | null;
}

export interface Activity {
  changesets: number;
  edits: number;
  contributors: number;
  /** Those whose first changeset in the dataset is among the ones counted. */
  newMappers: number;
}

export interface Period extends Activity {
  /** 2026-12-14, 2026-12 or 2026. */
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
}

export interface Grid {
  /** East is over 180 if the map crosses the antimeridian. */
  bounds: [west: number, south: number, east: number, north: number];
  cellDegrees: number;
}

export interface ActivityMap extends Grid {
  /** The busiest first. */
  cells: { west: number; south: number; changesets: number }[];
  /** Changesets that lie beyond the bounds. */
  outside: number;
  /** Changesets with no box, or one that is unsound or large. */
  unplaced: number;
}
