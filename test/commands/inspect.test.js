import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, it } from "node:test";
import { update } from "../../dist/commands/update/update.js";
import { changeset, iso, osm } from "../support/changesets.js";
import { converted, refuse, runJson, succeed, tempFile } from "../support/cli.js";
import { globOf, sql } from "../support/duckdb.js";
import { FIRST, feedFiles, pathOf, timeOf, writeFeed } from "../support/feed.js";
import { SAMPLE_SUMMARY, SAMPLE_DATASET as sample } from "../support/sample.js";

describe("inspect", () => {
  it("gives the source, the time, the columns and each partition", async () => {
    const facts = await runJson(["inspect", sample]);
    const partitions = await sql(
      `select 'opened_year=' || opened_year as partition, count(*) as rows from ${globOf(sample)} group by 1 order by 1`,
    );
    assert.deepEqual(
      facts.partitions.map(({ partition, rows }) => ({ partition, rows })),
      partitions,
    );
    assert.deepEqual(
      [facts.source.name, facts.timestamp, facts.rows, facts.bytes],
      ["sample.osm.bz2", "2026-12-14T00:00:00Z", 5000, SAMPLE_SUMMARY.bytes],
    );
    assert.deepEqual(facts.columns[11], {
      name: "tags",
      type: "map<string, string>",
      nullable: true,
      partition: false,
    });
    assert.match(
      (await succeed(["inspect", sample])).stdout,
      /^Table +changesets: 5,000 rows in 22 files[\s\S]*\nopened_year=2021 +\d+ +[\d.]+ kB {2}█{30}\n/,
    );
  });

  it("gives the feed's position and gaps", async () => {
    const { out } = await converted(tempFile(osm(changeset(1))));
    const feed = writeFeed({ ...feedFiles(["", "", "", ""]), [pathOf(FIRST + 1)]: "", [pathOf(FIRST + 2)]: "" });
    await update(out, { feed, fromSequence: FIRST, skipMissing: true, retries: 0 });
    const { stdout } = await succeed(["inspect", out]);
    assert.match(
      stdout,
      new RegExp(
        `Data time +${iso(timeOf(FIRST + 3))}[^]*Feed +file ${FIRST + 3} of .*\nGaps +${FIRST + 1} to ${FIRST + 2}\n`,
      ),
    );
  });

  it("says so if a folder is no dataset", () =>
    refuse(["inspect", join(sample, "..")], 1, /is not a dataset: it has no _manifest\.json/));
});
