// The tests of transaction.test.js, for a bucket instead of a folder.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { openDataset } from "../../../dist/dataset/open.js";
import { convert } from "../../../dist/index.js";
import { withStore } from "../../../dist/storage/open-store.js";
import { ageLease, download, isChange, upload } from "../../support/buckets.js";
import { manifestOf, parquetSnapshot, refuse, snapshot, start, tempPath, waitUntil } from "../../support/cli.js";
import { inYears, stateOf } from "../../support/commits.js";
import { LONG, LONG_ONLY } from "../../support/long.js";
import { Refusal } from "../../support/s3-api.js";
import { startS3 } from "../../support/s3-server.js";
import { NEEDS_SIGNALS } from "../../support/system.js";

const { createBucket } = await startS3();
const [OLD, NEW, THIRD] = [
  { 1: 2009, 2: 2010 },
  { 3: 2010, 4: 2011 },
  { 5: 2009, 6: 2011 },
].map(inYears);
const convertTo = (out, input, options) => convert(input, out, { threads: 1, retries: 0, ...options });
const [oldDataset, newDataset, thirdDataset] = await Promise.all(
  [OLD, NEW, THIRD].map(async (input) => {
    const out = tempPath();
    await convertTo(out, input);
    return out;
  }),
);
const LEASE = "out/.osm-changesets/lease.json";

function withOld(settings) {
  const bucket = upload(createBucket(settings), oldDataset);
  return { bucket, out: `${bucket.url}/out` };
}

const opened = (out) => withStore(out, {}, openDataset);
const expectState = (bucket, dataset, message) =>
  assert.deepEqual(stateOf(download(bucket)), stateOf(dataset), message);
const isCommit = ({ key, body }) => key === LEASE && body.includes('"journal"');

/** Holds back the first request that `matches`, while `meanwhile` runs. */
function holdBack(bucket, matches, meanwhile) {
  bucket.before = async (request) => {
    if (!matches(request)) return;
    bucket.before = () => {};
    await meanwhile();
  };
}

describe("a failure leaves the old dataset or the new [long]", () => {
  const wholeFiles = [oldDataset, newDataset].flatMap((dataset) => Object.values(parquetSnapshot(dataset)));

  const OLD_THEN_NEW = LONG ? /^(old ){5,}(new ){10,}new$/ : /^(old )+(new )*new$/;

  /** `strike` converts, and breaks the run at the request that `isStep` matches. It returns whether the run succeeded. */
  async function atEveryStep(strike) {
    const outcomes = [];
    for (let step = LONG ? 1 : 5; ; step += LONG ? 1 : 10) {
      const { bucket, out } = withOld();
      let changes = 0;
      const hasSucceeded = await strike(bucket, out, (request) => isChange(request) && ++changes === step);
      Object.assign(bucket, { before() {}, after() {} });
      if (changes < step) return outcomes.join(" ");
      const left = download(bucket);
      for (const checksum of Object.values(parquetSnapshot(left)))
        assert.ok(wholeFiles.includes(checksum), `step ${step}`);
      if (existsSync(join(left, "_SUCCESS"))) {
        const listed = manifestOf(left).files.map((file) => [file.path, file.sha256]);
        assert.deepEqual(parquetSnapshot(left), Object.fromEntries(listed), `step ${step}`);
      }
      const isNew = (await opened(out)).files[0].minId === 3;
      expectState(bucket, isNew ? newDataset : oldDataset, `step ${step}`);
      assert.ok(isNew || !hasSucceeded, `step ${step}`);
      outcomes.push(isNew ? "new" : "old");
    }
  }

  it("at every step of the commit: kill [long]", LONG_ONLY, async () => {
    const TMPDIR = dirname(tempPath());
    const outcomes = await atEveryStep(async (bucket, out, isStep) => {
      const { child, done } = start(["convert", NEW, out, "--threads", "1"], { env: { TMPDIR, TEMP: TMPDIR } });
      bucket.after = (request) => {
        if (!isStep(request)) return;
        child.kill("SIGKILL");
        bucket.before = () => Promise.reject(new Refusal(500, "InternalError"));
      };
      return (await done).code === 0;
    });
    assert.match(outcomes, OLD_THEN_NEW);
    assert.deepEqual(readdirSync(TMPDIR), []);
  });

  it("at every step of the commit: an outage that begins with a lost response", async () => {
    const outcomes = await atEveryStep(async (bucket, out, isStep) => {
      bucket.after = (request) => {
        if (!isStep(request)) return undefined;
        bucket.before = () => Promise.reject(new Refusal(503, "SlowDown"));
        return -1;
      };
      const error = await convertTo(out, NEW).then(
        () => undefined,
        (error) => error,
      );
      assert.equal(error?.code ?? "unavailable", "unavailable", error?.stack);
      ageLease(bucket);
      return !error;
    });
    assert.match(outcomes, OLD_THEN_NEW);
  });

  it("and the new, if the response to every change is lost once", async () => {
    const { bucket, out } = withOld();
    const seen = new Set();
    bucket.after = (request) => {
      const name = `${request.method} ${request.key} ${isCommit(request)}`;
      return isChange(request) && seen.size < seen.add(name).size ? -1 : undefined;
    };
    await convertTo(out, NEW, { retries: 1 });
    expectState(bucket, newDataset);
  });

  it("after SIGTERM, while an upload hangs", NEEDS_SIGNALS, async () => {
    const { bucket, out } = withOld();
    const { child, done } = start(["convert", NEW, out]);
    holdBack(
      bucket,
      ({ key }) => key.endsWith(".tmp"),
      () => new Promise(() => child.kill("SIGTERM")),
    );
    assert.equal((await done).code, 143);
    expectState(bucket, oldDataset);
  });
});

describe("one writer at a time", () => {
  it("a second exits 75 and names the first, whatever the two clocks say", async () => {
    const { bucket, out } = withOld({ skewMillis: -600_000 });
    const { child, done } = start(["convert", "-", out]);
    await waitUntil(() => bucket.objects.has(LEASE));
    await refuse(["convert", OLD, out], 75, new RegExp(`locked by \`convert\`, process ${child.pid} on `));
    assert.equal((await opened(out)).rows, 2);
    child.stdin.end(readFileSync(NEW));
    assert.equal((await done).code, 0);
    expectState(bucket, newDataset);
  });

  it("a holder on another machine counts until its heartbeat stops, and what it left is cleared", async () => {
    const { bucket, out } = withOld();
    const holder = {
      pid: 1,
      host: "elsewhere",
      command: "update",
      since: "2026-01-01T00:00:00Z",
      pidSpace: "elsewhere",
    };
    bucket.put(LEASE, JSON.stringify({ holder, token: "a", serial: 1 }));
    for (const id of "abc") bucket.uploads.set(id, { key: `out/.osm-changesets/stage/${id}.tmp`, parts: new Map() });
    bucket.uploads.set("theirs", { key: "out/notes.txt", parts: new Map() });
    await assert.rejects(convertTo(out, NEW), { code: "locked", message: /process 1 on elsewhere/ });
    ageLease(bucket);
    await convertTo(out, NEW);
    expectState(bucket, newDataset);
    assert.deepEqual([...bucket.uploads.keys()], ["theirs"]);
  });

  for (const [when, matches] of [
    ["its commit is on its way", isCommit],
    ["it moves its files", ({ headers }) => headers["x-amz-copy-source"]],
  ]) {
    it(`a holder that loses its lease while ${when} changes nothing of its successor's`, async () => {
      const { bucket, out } = withOld();
      holdBack(bucket, matches, () => {
        ageLease(bucket);
        return convertTo(out, THIRD);
      });
      await assert.rejects(convertTo(out, NEW), { code: "locked", message: /taken over by another process/ });
      expectState(bucket, thirdDataset);
    });
  }

  it("a holder does not retry a removal after its successor has committed", async () => {
    for (const path of ["_SUCCESS", "opened_year=2009/part-0.parquet"]) {
      const { bucket, out } = withOld();
      const isRemoval = ({ method, key }) => method === "DELETE" && key === `out/${path}`;
      holdBack(bucket, isRemoval, async () => {
        ageLease(bucket);
        await convertTo(out, THIRD);
        throw new Refusal(503, "SlowDown");
      });
      await assert.rejects(convertTo(out, NEW, { retries: 1 }), { code: "locked" });
      expectState(bucket, thirdDataset, path);
    }
  });

  it("the lease is released and never deleted, and a reader leaves a released one alone", async () => {
    const { bucket, out } = withOld();
    await convertTo(out, NEW);
    assert.deepEqual(Object.keys(JSON.parse(bucket.objects.get(LEASE).bytes)), ["token", "serial"]);
    assert.ok(!bucket.requests.includes(`DELETE ${LEASE}`));
    bucket.before = (request) => isChange(request) && Promise.reject(new Refusal(400, "Unexpected"));
    bucket.requests = [];
    await opened(out);
    assert.deepEqual(bucket.requests, [`GET ${LEASE}`, "GET out/_manifest.json"]);
  });

  it("the lease is released although the server throttles that request", async () => {
    const { bucket, out } = withOld();
    const refusals = [new Refusal(429, "TooManyRequests")];
    const isRelease = ({ key, method, body }) => method === "PUT" && key === LEASE && !body.includes('"holder"');
    holdBack(bucket, isRelease, () => Promise.reject(refusals.shift()));
    await convertTo(out, NEW, { retries: 1 });
    assert.deepEqual([refusals, JSON.parse(bucket.objects.get(LEASE).bytes).holder], [[], undefined]);
  });

  it("a holder that leaves does not release the next one's lease", async () => {
    const { bucket, out } = withOld();
    const theirs = JSON.stringify({ token: "theirs", serial: 1, journal: "theirs" });
    holdBack(
      bucket,
      ({ key, method, body }) => method === "PUT" && key === LEASE && !body.includes('"holder"'),
      () => bucket.put(LEASE, theirs),
    );
    await convertTo(out, NEW);
    assert.equal(String(bucket.objects.get(LEASE).bytes), theirs);
  });

  it("of several that start together, each succeeds or finds the dataset locked", async () => {
    const { bucket, out } = withOld();
    const results = await Promise.all(
      [NEW, NEW, NEW].map((input) =>
        convertTo(out, input).then(
          () => "done",
          ({ code }) => code,
        ),
      ),
    );
    assert.deepEqual([...new Set(results)].sort(), ["done", "locked"]);
    expectState(bucket, newDataset);
  });

  it("a server that ignores a condition is named, before any data is written", async () => {
    const unfit = {
      code: "dataset",
      message: /^the server http:\/\/localhost:\d+ does not enforce conditional writes/,
    };
    const refusing = ({ headers }) => headers["if-none-match"] && Promise.reject(new Refusal(501, "NotImplemented"));
    for (const settings of [{ ignores: ["if-match"] }, { ignores: ["if-none-match"] }, { before: refusing }]) {
      const { bucket, out } = withOld(settings);
      await assert.rejects(convertTo(out, NEW), unfit);
      assert.deepEqual(
        bucket.requests.filter((request) => request.includes("/stage/")),
        [],
      );
      assert.deepEqual(snapshot(download(bucket)), snapshot(oldDataset));
    }
    const bucket = createBucket({ ignores: ["if-match"] });
    await refuse(["convert", NEW, bucket.url, "--shard", "0/2"], 1, /does not enforce conditional writes/);
    assert.equal(bucket.objects.size, 0);
  });
});

it("objects that are not ours stay, and foreign Parquet goes only with --overwrite", async () => {
  const { bucket, out } = withOld();
  const theirs = ["out", "out/", "out/README", "out/opened_year=2009/notes.txt", "out-2/a.parquet", "outer.parquet"];
  for (const key of [...theirs, "out/deep/a b+c.parquet"]) bucket.put(key, "theirs");
  await assert.rejects(convertTo(out, NEW), /did not write: deep\/a b\+c\.parquet$/);
  await convertTo(out, NEW, { overwrite: true });
  for (const key of theirs) assert.ok(bucket.objects.delete(key), key);
  expectState(bucket, newDataset);
});

it("foreign Parquet whose key a server could read as another's is refused before any work", async () => {
  for (const key of ["out//a.parquet", "out/../a.parquet"]) {
    const { bucket, out } = withOld();
    bucket.put(key, "theirs");
    await assert.rejects(convertTo(out, NEW, { overwrite: true }), ({ code, message }) => {
      return code === "dataset" && message.startsWith(`${bucket.url}/${key} is in the way`);
    });
    assert.ok(bucket.objects.delete(key) && !bucket.requests.some((request) => request.endsWith(".tmp")));
    expectState(bucket, oldDataset);
  }
});
