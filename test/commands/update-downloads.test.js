// How many files of a feed are fetched at a time.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { convert } from "osm-changesets";
import { update } from "../../dist/commands/update/update.js";
import { TransientError } from "../../dist/storage/retry/backoff.js";
import { Throttle } from "../../dist/storage/retry/throttle.js";
import { changeset, osm } from "../support/changesets.js";
import { tempFile, tempPath } from "../support/cli.js";
import { readRows } from "../support/duckdb.js";
import { FIRST, feedFiles, pathOf } from "../support/feed.js";
import { serve } from "../support/server.js";

const COUNT = 40;
/** Each file has a new row, and changes row 0 in a way that only the order of the files decides. */
const FILES = feedFiles(
  Array.from({ length: COUNT }, (_, index) => changeset(0, `num_changes="${index}"`) + changeset(index + 1)),
);

/** A server that answers later files sooner, and counts how many requests it has concurrently. */
async function counting(context, answer) {
  const load = { now: 0, most: 0 };
  const server = await serve(context, async (request, response, count) => {
    load.most = Math.max(load.most, ++load.now);
    await sleep(40 - 4 * (count % 8));
    load.now--;
    answer(request.url.slice(1), response);
  });
  return Object.assign(server, { load });
}

const sendFeed = (path, response) => response.writeHead(path in FILES ? 200 : 404).end(FILES[path]);

async function expectUpdated(feed) {
  const out = tempPath();
  await convert(tempFile(osm(changeset(0))), out, { threads: 1 });
  await update(out, { feed, fromSequence: FIRST, threads: 1 });
  const rows = await readRows(out);
  assert.deepEqual([rows.length, rows[0].num_changes], [COUNT + 1, COUNT - 1]);
}

const redirectingTo = (context, bucket) =>
  counting(context, (path, response) => response.writeHead(302, { location: `${bucket.url}/${path}` }).end());

describe("the files of a feed", () => {
  it("come two at a time from the origin", async (context) => {
    const origin = await counting(context, sendFeed);
    await expectUpdated(origin.url);
    assert.equal(origin.load.most, 2);
  });

  it("come up to eight at a time from the bucket that it redirects to, and are applied in order", async (context) => {
    const bucket = await counting(context, sendFeed);
    const origin = await redirectingTo(context, bucket);
    await expectUpdated(origin.url);
    assert.ok(bucket.load.most > 4 && bucket.load.most <= 8, `${bucket.load.most} at a time`);
    assert.ok(origin.load.most <= 2 && origin.requests.length < 5);
  });

  it("are not requested from the origin because the bucket is busy", async (context) => {
    const refusals = new Map([9, 20].map((index) => [pathOf(FIRST + index), index === 9 ? 429 : 503]));
    const bucket = await counting(context, (path, response) => {
      const status = refusals.get(path);
      refusals.delete(path);
      return status ? response.writeHead(status).end() : sendFeed(path, response);
    });
    const origin = await redirectingTo(context, bucket);
    await expectUpdated(origin.url);
    assert.deepEqual([refusals.size, origin.requests.filter(({ url }) => url.endsWith(".gz"))], [0, []]);
  });
});

it("a throttle halves its limit when a server asks it to slow down, and raises it again by steps", async () => {
  const throttle = new Throttle(8);
  async function widthOf(count) {
    let [now, most] = [0, 0];
    const request = async () => {
      most = Math.max(most, ++now);
      await sleep(0);
      now--;
    };
    await Promise.all(Array.from({ length: count }, () => throttle.run(request)));
    return most;
  }
  const fail = (asksToSlowDown) =>
    assert.rejects(throttle.run(() => Promise.reject(new TransientError("busy", 0, asksToSlowDown))));
  await fail(false);
  const widths = [await widthOf(20)];
  await fail(true);
  await fail(true);
  for (const count of [3, 60]) widths.push(await widthOf(count));
  assert.deepEqual(widths, [8, 2, 8]);
});
