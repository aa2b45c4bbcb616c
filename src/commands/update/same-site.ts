// Before a dataset has a position, only the rows can show that a feed is another site's: every site counts its
// changesets from 1, and a changeset's time of creation never changes.
import { failure } from "../../base/errors.js";
import { lowerBound } from "../../base/search.js";
import { formatCount } from "../../base/text.js";
import { type Batch, columnNamed, viewOf } from "../../columns/types.js";
import { idsOf } from "../../dataset/writing/revisions.js";

/** Fewer could be corrections. */
const LEAST_STRANGERS = 10;

export class SiteCheck {
  private shared = 0;
  private strangers = 0;

  /** @param stored rows of the dataset whose ids are among the sorted `arriving` */
  compare(stored: Batch, arriving: Batch): void {
    const [before, after] = [stored, arriving].map((batch) => viewOf(columnNamed(batch, "created_at"), BigInt64Array));
    for (const [row, id] of idsOf(stored).entries())
      if (before[row] !== after[lowerBound(idsOf(arriving), id)]) this.strangers++;
    this.shared += stored.rows;
  }

  expectSame(feed: string): void {
    const { strangers, shared } = this;
    if (strangers < LEAST_STRANGERS || strangers < 0.9 * shared) return;
    const problem = `${feed} is not the feed of the dataset's site: ${formatCount(strangers)} of its changesets have the dataset's ids, but were created at other times`;
    throw failure("input", problem, "Give the --feed of the site that the dump is from.");
  }
}
