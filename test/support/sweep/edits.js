// The operation of the fault sweep that writes the edits table. Counts are added, so a file that is applied twice shows.
import { UploadMaker } from "#generators/diffs.js";
import { instant } from "#generators/dump.js";
import { times } from "#generators/random.js";
import { followDiffs } from "../../../dist/commands/edits/follow.js";
import { tempPath, writeAt } from "../cli.js";
import { contentOf, diffSiteFiles, expectedEdits, MIDNIGHT } from "../diffs.js";

const maker = new UploadMaker(5);
/** Each file changes a stored row. From the fifth on, there is a second Parquet file. None has a road. */
const MINUTES = times(9, (index) => {
  const stamp = MIDNIGHT + 60 * (index + 1);
  const changesets = index < 4 ? [1] : [1, 500_000];
  return { stamp, elements: changesets.map((id) => ({ ...maker.upload(id, stamp, 1)[0], refs: [] })) };
});

function following(count) {
  const diffs = tempPath();
  for (const [path, file] of diffSiteFiles(MINUTES.slice(0, count), MIDNIGHT))
    writeAt(`${diffs}/${path}`, contentOf(file));
  return (out) => followDiffs(out, { diffs, since: instant(MIDNIGHT + 1), retries: 0, batchFiles: 2 });
}

export const FOLLOWING_DIFFS = {
  rowsAt: (count) => expectedEdits(MINUTES.slice(0, count).map(({ elements }) => elements)),
  before: 3,
  // The run commits twice, which doubles its steps, so only a share of the cases is tried.
  share: 0.4,
  between: [5],
  after: 6,
  start: following(3),
  run: following(6),
  overtake: following(9),
  canRebuild: false,
};
