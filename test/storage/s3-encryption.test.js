import assert from "node:assert/strict";
import { it } from "node:test";
import { verify } from "../../dist/commands/verify/verify.js";
import { readLease } from "../../dist/dataset/lock/lease.js";
import { convert, sync } from "../../dist/index.js";
import { withStore } from "../../dist/storage/open-store.js";
import { ageLease, download } from "../support/buckets.js";
import { changeset, iso, osm } from "../support/changesets.js";
import { projectPath, refuse, succeed, tempFile, tempPath } from "../support/cli.js";
import { readIds } from "../support/duckdb.js";
import { feedFiles, MINUTE, START, writeFeed } from "../support/feed.js";
import { Refusal } from "../support/s3-api.js";
import { demandingEncryption } from "../support/s3-imitations.js";
import { startS3 } from "../support/s3-server.js";

const { createBucket } = await startS3();
const DUMP = tempFile(osm(changeset(1) + changeset(3), ` timestamp="${iso(START + 30 * MINUTE)}"`));
const FEED = writeFeed(feedFiles([...Array(40).fill(""), changeset(2)]));
const KEY = "alias/my-key";
const QUICK = { threads: 1, retries: 0 };

/** The different encryptions among a bucket's objects. */
const encryptionsIn = ({ objects }, pattern = /./) => [
  ...new Set(
    [...objects].flatMap(([key, { encryption }]) => (pattern.test(key) ? Object.values(encryption).join(" ") : [])),
  ),
];

it("every command that writes to a bucket asks for the encryption in each request that makes an object", async () => {
  const bucket = createBucket(demandingEncryption("aws:kms"));
  const out = `${bucket.url}/out`;
  for (const args of [
    ["convert", DUMP, out],
    ["convert", DUMP, out, "--shard", "0/1"],
    ["merge-shards", out],
    ["update", out, "--feed", FEED],
    ["sync", `${bucket.url}/synced`, "--dump", DUMP, "--feed", FEED, "--max-age", "9999w"],
    ["elements", projectPath("fixtures/map.osm.pbf"), `${bucket.url}/map`],
    ["records", DUMP, `${bucket.url}/records`, "--row-tag", "changeset"],
    ["query", out, "select 1", "--output", `${bucket.url}/one.csv`],
    ["report", out, "--output", `${bucket.url}/report.html`],
  ])
    await succeed([...args, "--sse", "aws:kms", "--sse-kms-key-id", KEY]);
  assert.deepEqual([await readIds(download(bucket)), encryptionsIn(bucket)], [[1, 2, 3], [`aws:kms ${KEY}`]]);
});

it("--sse alone is AES256, and a key alone implies aws:kms", async () => {
  const [plain, keyed] = [createBucket(), createBucket()];
  await succeed(["convert", DUMP, plain.url, "--sse"]);
  await sync(keyed.url, { ...QUICK, dump: DUMP, feed: FEED, maxAge: "9999w", sseKmsKeyId: KEY });
  assert.deepEqual([encryptionsIn(plain), encryptionsIn(keyed)], [["AES256"], [`aws:kms ${KEY}`]]);
});

it("a file that is uploaded and copied in parts is encrypted", async () => {
  const bucket = createBucket({ ...demandingEncryption("AES256"), copyLimit: 1 });
  await withStore(bucket.url, { sse: "AES256" }, async (store) => {
    const writer = store.write("a");
    await writer.write(Buffer.alloc(17 * 1024 * 1024));
    await writer.end();
    assert.equal(await store.move("a", "b"), true);
  });
  assert.deepEqual(encryptionsIn(bucket), ["AES256"]);
});

it("a command without the flags that finishes a commit keeps the encryption of the staged files", async () => {
  const bucket = createBucket({
    before: ({ headers }) => headers["x-amz-copy-source"] && Promise.reject(new Refusal(500, "InternalError")),
  });
  await assert.rejects(convert(DUMP, `${bucket.url}/out`, { ...QUICK, sseKmsKeyId: KEY }), { code: "unavailable" });
  bucket.before = () => {};
  ageLease(bucket);
  assert.equal((await verify(`${bucket.url}/out`, { threads: 1 })).rows, 2);
  assert.deepEqual(encryptionsIn(bucket, /\.parquet$|_manifest/), [`aws:kms ${KEY}`]);
});

it("what the bucket demands, or the key does not allow, is named before the input is read", async () => {
  const damaged = tempFile("not XML");
  const demanding = createBucket(demandingEncryption("AES256"));
  await refuse(["convert", damaged, demanding.url], 1, /"Denied by the bucket's policy"\)\n.*pass --sse AES256/);

  const withoutDecrypt = createBucket({
    before({ method, key }) {
      if (method === "GET" && this.objects.has(key)) throw new Refusal(403, "AccessDenied");
    },
  });
  await refuse(["convert", damaged, withoutDecrypt.url, "--sse", "aws:kms"], 1, /access is denied.*\n.*kms:Decrypt/);

  // These are MinIO's responses without a KMS, and for a key that it does not have.
  for (const refusal of [
    new Refusal(501, "NotImplemented", {}, "No KMS"),
    new Refusal(404, "kms:KeyNotFound", {}, "No KMS"),
  ]) {
    const withoutKms = createBucket({ before: ({ method }) => method === "PUT" && Promise.reject(refusal) });
    await refuse(["convert", damaged, withoutKms.url, "--sse"], 1, /"No KMS"\)\nCheck .* --sse/);
  }
});

it("a server that ignores the request for encryption is found at the first write", async () => {
  const { url } = createBucket({ before: ({ headers }) => delete headers["x-amz-server-side-encryption"] });
  const ignored = /ignored the request for encryption/;
  await assert.rejects(convert(tempFile("not XML"), `${url}/out`, { ...QUICK, sse: "AES256" }), ignored);
  for (const size of [1, 17 * 1024 * 1024])
    await withStore(url, { sse: "AES256" }, async (store) => {
      const writer = store.write("a");
      await writer.write(Buffer.alloc(size));
      await writer.end();
      await assert.rejects(store.flush(), ignored);
    });
});

it("a failed check of encryption releases the lease, and keeps the journal in it", async () => {
  const lease = "out/.osm-changesets/lease.json";
  function ignoresEncryption({ headers }) {
    delete headers["x-amz-server-side-encryption"];
  }
  function deniesDecryption({ method, key }) {
    if (method === "GET" && this.objects.get(key)?.encryption["x-amz-server-side-encryption"])
      throw new Refusal(403, "AccessDenied");
  }
  for (const before of [ignoresEncryption, deniesDecryption])
    for (const journal of [undefined, "an unfinished commit"]) {
      const bucket = createBucket({ before });
      if (journal) bucket.put(lease, JSON.stringify({ token: "earlier", serial: 1, journal }));
      await assert.rejects(convert(DUMP, `${bucket.url}/out`, { ...QUICK, sse: "aws:kms" }), {
        message: /ignored the request for encryption|access is denied/,
      });
      bucket.before = () => {};
      const left = await withStore(`${bucket.url}/out`, {}, readLease);
      assert.notEqual(left.token, "earlier");
      assert.deepEqual([left.holder, left.journal], [undefined, journal]);
    }
});

it("encryption that would not happen is refused", async () => {
  const bucket = createBucket();
  for (const [out, options, message] of [
    [tempPath(), { sse: "AES256" }, /^--sse works only when writing to an s3:\/\/ bucket/],
    [bucket.url, { sse: "AES256", sseKmsKeyId: KEY }, /cannot be used with --sse AES256/],
    [bucket.url, { sse: "kms" }, /^--sse: expected one of AES256, aws:kms/],
    [bucket.url, { sseKmsKeyId: "a\r\nx-amz-acl: public-read" }, /^--sse-kms-key-id: expected the id/],
  ])
    await assert.rejects(convert(DUMP, out, { ...QUICK, ...options }), { code: "usage", message });
  await refuse(["query", bucket.url, "select 1", "--output", tempPath("a.csv"), "--sse"], 2, /works only when/);
  assert.deepEqual(bucket.requests, []);
});
