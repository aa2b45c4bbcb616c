// The ways in which servers differ. The interop tests run real MinIO and SeaweedFS.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { convert } from "../../dist/index.js";
import { withStore } from "../../dist/storage/open-store.js";
import { SECRET, withVariables } from "../support/aws.js";
import { download, upload } from "../support/buckets.js";
import { converted, succeed, tempFile, tempPath } from "../support/cli.js";
import { inYears } from "../support/commits.js";
import { readIds } from "../support/duckdb.js";
import { LONG_ONLY } from "../support/long.js";
import { Refusal } from "../support/s3-api.js";
import { backblaze, ceph, objectLock, seaweedfs, withoutChecksums } from "../support/s3-imitations.js";
import { startS3 } from "../support/s3-server.js";

const { createBucket, server } = await startS3();
const [OLD, NEW] = [inYears({ 1: 2009, 2: 2010 }), inYears({ 2: 2010, 3: 2011 })];
const QUICK = { threads: 1, retries: 0 };
const never = () => new Promise(() => {});

async function put(store, path, bytes) {
  const writer = store.write(path);
  await writer.write(Buffer.from(bytes));
  await writer.end();
  await store.flush();
}

describe("with no flag, a dataset is written, replaced, merged from shards and read", () => {
  for (const [name, imitation] of Object.entries({ ceph, objectLock, withoutChecksums, seaweedfs }))
    it(name, async () => {
      const bucket = createBucket(imitation);
      const [input, out] = [`${bucket.url}/in.osm`, `${bucket.url}/out`];
      bucket.put("in.osm", readFileSync(OLD));
      await succeed(["convert", input, out]);
      assert.deepEqual(await readIds(download(bucket)), [1, 2]);
      await succeed(["convert", NEW, out]);
      assert.deepEqual(await readIds(download(bucket)), [2, 3]);
      await succeed(["convert", input, out, "--shard", "0/1"]);
      await succeed(["merge-shards", out]);
      await succeed(["verify", out]);
      assert.deepEqual(await readIds(download(bucket)), [1, 2]);
    });
});

it("a connection that the server closed after a 412 costs no attempt", async (context) => {
  const closed = new Set();
  const closeAfter412 = ({ socket }, response) => {
    if (closed.has(socket)) socket.destroy();
    response.on("finish", () => response.statusCode === 412 && closed.add(socket));
  };
  server.prependListener("request", closeAfter412);
  context.after(() => server.off("request", closeAfter412));
  const bucket = createBucket();
  await succeed(["convert", OLD, `${bucket.url}/out`, "--retries", "0"]);
  assert.deepEqual(await readIds(download(bucket)), [1, 2]);
  assert.ok([...closed].some((socket) => socket.destroyed));
});

describe("a conditional write", () => {
  it("succeeds only on the current version, whichever form of ETag the server compares", async () => {
    for (const imitation of [{}, ceph]) {
      const bucket = createBucket(imitation);
      const { etag: first } = bucket.put("a", "first");
      const { etag: second } = bucket.put("a", "second");
      await withStore(bucket.url, {}, async ({ remote }) => {
        const replace = (text, version) => remote.replaceIfUnchanged("a", Buffer.from(text), version);
        assert.deepEqual([await replace("late", first), await replace("late", undefined)], [undefined, undefined]);
        assert.equal(await replace("third", second), bucket.objects.get("a").etag);
        assert.equal(await replace("late", second), undefined);
      });
      assert.equal(String(bucket.objects.get("a").bytes), "third");
    }
  });

  it("that lost a race is not repeated in a form that the server would ignore", async () => {
    const bucket = createBucket({
      before: ({ headers }) => headers["if-match"]?.startsWith('"') || delete headers["if-match"],
    });
    const { etag } = bucket.put("a", "first");
    bucket.put("a", "second");
    await withStore(bucket.url, {}, ({ remote }) => remote.replaceIfUnchanged("a", Buffer.from("late"), etag));
    assert.equal(String(bucket.objects.get("a").bytes), "second");
  });

  it("is not sent with an empty If-Match to a server that gives no ETag", async () => {
    const bucket = createBucket();
    bucket.put("a", "first").etag = "";
    await withStore(bucket.url, {}, async ({ remote }) => {
      const { version } = await remote.readVersioned("a");
      await assert.rejects(remote.replaceIfUnchanged("a", Buffer.from("late"), version), /its response has no ETag/);
    });
    assert.equal(String(bucket.objects.get("a").bytes), "first");
  });

  it("that the server does not have is found before the input is read, and reading works", async () => {
    const refusing = { before: ({ headers }) => headers["if-match"] && Promise.reject(new Refusal(412, "Failed")) };
    const { out: sample } = await converted(OLD);
    for (const [imitation, reason] of [
      [backblaze, /501 NotImplemented: "One of the headers is not implemented"/],
      [refusing, /refuses If-Match even with the current ETag/],
    ]) {
      const bucket = createBucket(imitation);
      await assert.rejects(convert(tempFile("not XML"), `${bucket.url}/out`, QUICK), ({ message, details }) => {
        assert.match(message, /does not enforce conditional writes/);
        assert.match(message, reason);
        return /Write the dataset to a folder, and copy that/.test(details.advice);
      });
      assert.equal(bucket.objects.size, 0);
      await succeed(["verify", `${upload(bucket, sample).url}/out`]);
    }
  });
});

describe("a store", () => {
  it("gives each part a checksum under Object Lock, without a lease to learn that from", async () => {
    const [bucket, bytes] = [createBucket(objectLock), Buffer.alloc(17 * 1024 * 1024, "abc")];
    await withStore(bucket.url, {}, (store) => put(store, "a", bytes));
    assert.ok(bucket.objects.get("a").bytes.equals(bytes));
  });

  it("says that a move found nothing exactly when the source is missing", async () => {
    for (const imitation of [{}, seaweedfs]) {
      const bucket = createBucket(imitation);
      await withStore(bucket.url, {}, async (store) => {
        for (const path of ["gone", "there"]) await put(store, path, "content");
        bucket.objects.delete("gone");
        assert.deepEqual([await store.move("gone", "a"), await store.move("unknown", "a")], [false, false]);
        for (const refusal of [new Refusal(404, "NoSuchKey"), new Refusal(400, "InvalidArgument")]) {
          bucket.before = ({ method }) => method === "PUT" && Promise.reject(refusal);
          await assert.rejects(store.move("there", "a"), { message: new RegExp(refusal.code) });
        }
      });
      assert.deepEqual([...bucket.objects.keys()], ["there"]);
    }
  });

  it("keeps the source of a move if the copy fails after the status 200", async () => {
    for (const [copyLimit, fails] of [
      [Infinity, ({ headers }) => "x-amz-copy-source" in headers],
      [1, ({ method, query }) => method === "POST" && query.has("uploadId")],
    ]) {
      const bucket = createBucket({ copyLimit });
      const answer = bucket.answer.bind(bucket);
      const body = Buffer.from("<Error><Code>InternalError</Code></Error>\n");
      bucket.answer = (request) => (fails(request) ? { body } : answer(request));
      bucket.put("a", "content");
      await assert.rejects(
        withStore(bucket.url, QUICK, (store) => store.move("a", "b")),
        { code: "unavailable" },
      );
      assert.deepEqual([...bucket.objects.keys()], ["a"]);
    }
  });

  it("waits for a silent copy while the server answers other requests, and no longer [long]", LONG_ONLY, async () => {
    const isCopy = ({ headers }) => "x-amz-copy-source" in headers;
    // MinIO answers no request for the copy's key until the copy is complete.
    const bucket = createBucket({ before: ({ key }) => key === "b" && sleep(1500) });
    bucket.put("a", "content");
    await withStore(bucket.url, { timeout: 0.5, retries: 0 }, async (store) => {
      assert.equal(await store.move("a", "b"), true);
      bucket.before = (request) => isCopy(request) && Object.assign(bucket, { before: never }).before();
      await assert.rejects(store.move("b", "c"), { code: "unavailable", message: /sent nothing for 0\.5 s/ });
    });
  });

  it("clears its own unfinished uploads and no others, whether or not the server finds them by prefix", async () => {
    const likeMinio = {
      before: ({ query }) => query.has("uploads") && query.has("prefix") && query.set("prefix", "?"),
    };
    // The test server lists two uploads on a page.
    for (const [imitation, count] of [
      [likeMinio, 1],
      [{}, 5],
    ]) {
      const bucket = createBucket(imitation);
      bucket.uploads.set("other", { key: "staged", parts: new Map() });
      for (let id = 0; id < count; id++) bucket.uploads.set(`own-${id}`, { key: `stage/${id}`, parts: new Map() });
      await withStore(bucket.url, {}, (store) => store.clear("stage"));
      assert.deepEqual([...bucket.uploads.keys()], ["other"]);
    }
  });
});

it("the profile's addressing_style puts the bucket's name in the host name", async () => {
  const bucket = createBucket();
  bucket.put("in", "content");
  const hostWith = (config, profile) => {
    const variables = {
      AWS_ENDPOINT_URL: "http://s3.invalid",
      http_proxy: process.env.AWS_ENDPOINT_URL,
      AWS_CONFIG_FILE: tempFile(config),
      AWS_PROFILE: profile,
    };
    const hosts = [];
    bucket.before = ({ headers }) => hosts.push(headers.host);
    return withVariables(variables, () => withStore(bucket.url, {}, (store) => store.readWhole("in"))).then(
      () => hosts[0],
    );
  };
  const virtual = `${bucket.url.slice("s3://".length)}.s3.invalid`;
  const keys = `aws_access_key_id = reader\r\naws_secret_access_key = ${SECRET}\r\n`;
  const config = `[profile other]\r\ns3 =\r\n  addressing_style = virtual # a comment\r\n${keys}`;
  assert.equal(await hostWith(config), "s3.invalid");
  assert.equal(await hostWith(config, "other"), virtual);
  assert.equal(await hostWith("[default]\ns3 =\n    addressing_style = virtual\n"), virtual);
  await assert.rejects(hostWith("[default]\ns3 =\n addressing_style = host\n"), {
    code: "usage",
    message: /auto, path/,
  });
});

it("an error quotes the server's message on one short line, without credentials", async () => {
  const token = "session/token+1=";
  const explain = ({ authorization }) =>
    `The \u009b2Jreason\n\u202ecomes first. ${authorization} ${token} ${encodeURIComponent(token)} ${SECRET} ` +
    `ASIAABCDEFGHIJKLMNOP ${"and so on ".repeat(10_000)}`;
  const { url } = createBucket({
    before: ({ headers }) => Promise.reject(new Refusal(400, "InvalidRequest", {}, explain(headers))),
  });
  await assert.rejects(
    withVariables({ AWS_SESSION_TOKEN: token }, () => convert(`${url}/in`, tempPath(), QUICK)),
    (error) => {
      assert.match(error.message, /\(400 InvalidRequest: "The 2Jreason comes first\. [ -~]*…"\)$/);
      assert.doesNotMatch(inspect(error, { depth: null }), /writer|session(\/|%2F)|dummy|ASIA|[\da-f]{64}/);
      return error.message.length < 700;
    },
  );
});
