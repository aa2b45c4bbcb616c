import assert from "node:assert/strict";
import { it } from "node:test";
import { sync } from "osm-changesets";
import { update } from "../../dist/commands/update/update.js";
import { download } from "../support/buckets.js";
import { manifestOf } from "../support/cli.js";
import { readRows } from "../support/duckdb.js";
import { startS3 } from "../support/s3-server.js";
import { rowsAt, serveSite, timeAt } from "../support/site.js";

const { createBucket } = await startS3();
/** The simulated feed is old by the machine's clock. */
const PATIENT = { maxAge: "9999w", retries: 0, threads: 1 };
const opened = (id, minute, ...comments) => ({
  id,
  created: timeAt(minute) + 1000,
  closed: timeAt(minute + 3) + 1000,
  comments: comments.map((each) => ({ date: timeAt(each) + 2000 })),
});

/** In each ten minutes from the 40th, two old rows get a comment and one row is new. */
const historyOf = (count) => [
  ...Array.from({ length: count }, (_, id) =>
    opened(id, (id - count) * 10_000, ...(id === 3 || id === 13 ? [44, 54] : [])),
  ),
  opened(count, 42),
  opened(count + 1, 52),
];

it("ten minutes of feed move only the files that they touch, in under 50 requests, whatever the dataset's size", async (context) => {
  const counts = [];
  for (const count of [20, 60]) {
    const [history, bucket] = [historyOf(count), createBucket()];
    const site = await serveSite(context, history, 70);
    site.now = 40;
    site.publish(20);
    await sync(bucket.url, { ...site.options, ...PATIENT, idsPerFile: 4 });

    for (const run of [() => sync(bucket.url, PATIENT), () => update(bucket.url, { threads: 1 })]) {
      const before = manifestOf(download(bucket, "")).files;
      Object.assign(bucket, { requests: [], bytesIn: 0, bytesOut: 0 });
      site.now += 10;
      await run();
      const copy = download(bucket, "");
      assert.deepEqual(await readRows(copy), await rowsAt(history, site.now));
      const changed = manifestOf(copy).files.filter(({ sha256 }) => !before.some((file) => file.sha256 === sha256));
      const touched = changed.reduce((sum, { bytes }) => sum + bytes, 0);
      const manifestBytes = bucket.objects.get("_manifest.json").bytes.length;
      assert.equal(changed.length, 3);
      assert.ok(bucket.bytesIn < touched + manifestBytes + 5000, `${bucket.bytesIn} bytes up`);
      // The manifest is read at the start and at three steps of the commit, and the listings are each about as large.
      assert.ok(bucket.bytesOut < touched + 8 * manifestBytes + 5000, `${bucket.bytesOut} bytes down`);
      assert.ok(bucket.requests.length < 50, bucket.requests.join("\n"));
      counts.push(bucket.requests.length);
    }
  }
  assert.deepEqual(counts.slice(2), counts.slice(0, 2));
  context.diagnostic(`requests of sync and update: ${counts.slice(0, 2)}`);
});

it("a new dump replaces the dataset, and one that is damaged leaves nothing behind", async (context) => {
  const [history, bucket] = [historyOf(20), createBucket()];
  const site = await serveSite(context, history, 70);
  for (const minute of [30, 50]) {
    site.now = minute + 10;
    site.publish(minute);
    assert.equal((await sync(bucket.url, { ...site.options, ...PATIENT, idsPerFile: 4, refresh: "0s" })).rebuilt, true);
    assert.deepEqual(await readRows(download(bucket, "")), await rowsAt(history, site.now));
  }
  site.now = 69;
  site.publish(65);
  site.md5 = "0".repeat(32);
  const { rebuilt, warnings } = await sync(bucket.url, { ...PATIENT, refresh: "0s" });
  assert.match(`${rebuilt} ${warnings}`, /^false .*MD5/);
  assert.deepEqual(await readRows(download(bucket, "")), await rowsAt(history, 69));
  assert.deepEqual(
    [...bucket.objects.keys()].filter((key) => key.startsWith(".osm-changesets/")),
    [".osm-changesets/lease.json"],
  );
});

it("--no-sign-request leaves the dataset's requests signed, so foreign files are no obstacle later", async (context) => {
  const bucket = createBucket();
  const site = await serveSite(context, historyOf(4), 70);
  site.now = 40;
  site.publish(30);
  await sync(bucket.url, { ...site.options, ...PATIENT });
  bucket.put("theirs.parquet", "theirs");
  let unsigned = 0;
  bucket.before = ({ headers }) => headers.authorization ?? unsigned++;
  site.now = 50;
  await sync(bucket.url, { ...PATIENT, signRequest: false });
  assert.deepEqual([unsigned, manifestOf(download(bucket, "")).rows], [0, 5]);
});
