// Before a dataset has a position, only the rows can show that a feed belongs to another site: every site numbers its
// changesets from 1, and a changeset's creation time never changes.
import { failure } from "../../base/errors.js";
import { lowerBound } from "../../base/search.js";
import { formatCount } from "../../base/text.js";
import { type Batch, columnNamed, viewOf } from "../../columns/types.js";
import { idsOf } from "../../dataset/writing/revisions.js";

/** Fewer mismatches than this could be corrections in the database. */
const MIN_MISMATCHES = 10;

export class SiteCheck {
  private shared = 0;
  private mismatches = 0;

  /** @param stored rows of the dataset whose ids are among the sorted `arriving` */
  compare(stored: Batch, arriving: Batch): void {
    const [before, after] = [stored, arriving].map((batch) => viewOf(columnNamed(batch, "created_at"), BigInt64Array));
    for (const [row, id] of idsOf(stored).entries())
      if (before[row] !== after[lowerBound(idsOf(arriving), id)]) this.mismatches++;
    this.shared += stored.rows;
  }

  expectSame(feed: string): void {
    const { mismatches, shared } = this;
    if (mismatches < MIN_MISMATCHES || mismatches < 0.9 * shared) return;
    const problem = `${feed} is not the feed of the dataset's site: ${formatCount(mismatches)} of its changesets have ids that are in the dataset, but were created at other times`;
    throw failure("input", problem, "Give the --feed of the site that the dump is from.");
  }
}
