import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { verify } from "../../dist/commands/verify/verify.js";
import { convert } from "../../dist/index.js";
import { locateSources } from "../../dist/storage/locate.js";
import { openFile } from "../../dist/storage/open-file.js";
import { withStore } from "../../dist/storage/open-store.js";
import { SECRET, withVariables } from "../support/aws.js";
import { download, upload } from "../support/buckets.js";
import {
  converted,
  manifestOf,
  OWN_PROCESS,
  parquetSnapshot,
  refuse,
  runJson,
  sha256,
  succeed,
  tempFile,
  tempPath,
  waitUntil,
} from "../support/cli.js";
import { inYears } from "../support/commits.js";
import { readIds } from "../support/duckdb.js";
import { LONG_ONLY } from "../support/long.js";
import { CHANGESETS, orc } from "../support/orc-writer.js";
import { Refusal } from "../support/s3-api.js";
import { startS3 } from "../support/s3-server.js";

const { createBucket } = await startS3();
const SMALL = inYears({ 1: 2009, 2: 2010, 3: 2010, 4: 2011 });
const { out: sample } = await converted(SMALL);
const MIB = 1024 * 1024;
const sampleBytes = readFileSync(SMALL);

function bucketWith(objects, settings) {
  const bucket = createBucket(settings);
  for (const [key, content] of Object.entries(objects)) bucket.put(key, content);
  return bucket;
}

const keysAt = async (location, options = {}) =>
  (await locateSources([location], options)).map(({ label }) => label.replace(/^s3:\/\/[^/]*\//, ""));
const contentAt = async (location, options = {}, range) =>
  buffer((await locateSources([location], options))[0].read(range));

describe("a bucket as the input and the dataset", () => {
  it("produces the same files as a folder, to credentials that can only read, with nothing on stderr", async () => {
    const key = "dumps/a b+ç 日本%20#?.osm";
    const bucket = bucketWith({ [key]: sampleBytes });
    const [input, out] = [`${bucket.url}/${key}`, `${bucket.url}/my data+ü/`];
    assert.equal((await succeed(["convert", input, out.replace("s3:", "s3a:"), "--quiet"], OWN_PROCESS)).stderr, "");
    const copy = download(bucket, "my data+ü/");
    assert.deepEqual([parquetSnapshot(copy), manifestOf(copy).source.name], [parquetSnapshot(sample), input]);
    assert.equal((await convert(input, out, { ifChanged: true })).unchanged, true);

    const [env, { rows }] = [{ AWS_ACCESS_KEY_ID: "reader" }, manifestOf(sample)];
    assert.equal((await runJson(["inspect", out], { env })).rows, rows);
    assert.equal((await runJson(["verify", out], { env })).ok, true);
    const damaged = [...bucket.objects].find(([name]) => name.endsWith(".parquet"));
    bucket.put(damaged[0], Buffer.from(damaged[1].bytes).fill(7, 10, 20));
    assert.match((await verify(out, {})).problems[0].problem, /checksum does not match the manifest/);
    await refuse(["verify", out], 1, /^s3:\/\/[^:]*\.parquet: its checksum/, { env });
  });

  it("prints nothing of its own with many requests in progress", async () => {
    const { url } = createBucket({ before: ({ key }) => /\.(tmp|parquet)$/.test(key) && sleep(30) });
    const input = inYears(Object.fromEntries(Array.from({ length: 16 }, (_, id) => [id, 2005 + id])));
    const { stderr } = await succeed(["convert", input, url, "--quiet"]);
    const answer = await succeed(["query", url, "select count(*) as n from changesets", "--quiet"]);
    assert.deepEqual([stderr, answer.stderr, answer.stdout], ["", "", "n\n16\n"]);
  });

  it("runs in shards", async () => {
    const bucket = bucketWith({ "in.osm": sampleBytes });
    const [input, out] = [`${bucket.url}/in.osm`, `${bucket.url}/out`];
    await Promise.all(["1/2", "0/2"].map((shard) => succeed(["convert", input, out, "--shard", shard])));
    await succeed(["merge-shards", out, "--no-sign-request"]);
    assert.deepEqual(await readIds(download(bucket)), await readIds(sample));
    assert.deepEqual(
      [...bucket.objects.keys()].filter((key) => key.includes(".osm-changesets")),
      ["out/.osm-changesets/lease.json"],
    );
  });

  it("reads ORC, which takes many ranges", async () => {
    const { url } = bucketWith({ "changesets.orc": orc(CHANGESETS, [{ id: 1, created_at: 0 }]) });
    const out = tempPath();
    await convert(`${url}/changesets.orc`, out);
    assert.deepEqual(await readIds(out), [1]);
  });

  it("reads a public bucket unsigned, and still signs what it writes", async () => {
    const open = upload(bucketWith({ "in.osm": sampleBytes }, { isPublic: true }), sample);
    open.before = ({ headers }) => assert.equal(headers.authorization, undefined);
    const own = createBucket();
    await convert(`${open.url}/in.osm`, own.url, { signRequest: false });
    assert.deepEqual(parquetSnapshot(download(own, "")), parquetSnapshot(sample));
    const facts = await runJson(["inspect", `${open.url}/out`, "--no-sign-request"], {
      env: { AWS_ACCESS_KEY_ID: "" },
    });
    assert.equal(facts.rows, manifestOf(sample).rows);

    const fields = [{ name: "a", type: "long", nullable: true, metadata: {} }];
    open.put("schema.json", JSON.stringify({ type: "struct", fields }));
    const out = tempPath();
    const input = tempFile('{"a":1,"b":2}\n', "in.jsonl");
    await succeed(["records", input, out, "--schema", `${open.url}/schema.json`, "--no-sign-request"]);
    assert.deepEqual(
      manifestOf(out).columns.map(({ name }) => name),
      ["a"],
    );

    open.put("names.dtd", '<!ENTITY Ouml "&#214;">');
    const xml = tempFile("<r><a>&Ouml;</a></r>", "in.xml");
    await succeed([
      "records",
      xml,
      out,
      "--row-tag=r",
      `--entities=${open.url}/names.dtd`,
      "--no-sign-request",
      "--format=csv",
    ]);
    assert.equal(readFileSync(`${out}/part-0.csv`, "utf8"), "a\nÖ\n");
  });
});

describe("inputs", () => {
  it("are an object, a prefix without its markers, or a glob, in the order of their numbers", async () => {
    const keys = [
      "a/10.xml",
      "a/9.xml",
      "a/b c+d/1.xml",
      "a/",
      "a/_SUCCESS",
      "a/9.xml.md5",
      "a/.hidden/1.xml",
      "ab/1.xml",
      "x[1].xml",
      "x1.xml",
    ];
    const { url } = bucketWith(Object.fromEntries(keys.map((key) => [key, ""])));
    const all = ["a/9.xml", "a/10.xml", "a/b c+d/1.xml"];
    for (const [path, expected] of [
      ["a", all],
      ["a/", all],
      ["a/**/*.xml", all],
      ["a/?.xml", ["a/9.xml"]],
      ["a*/1.xml", ["ab/1.xml"]],
      ["x[1].xml", ["x[1].xml"]],
      ["a/b c+d/*", [all[2]]],
    ])
      assert.deepEqual(await keysAt(`${url}/${path}`), expected, path);
    await assert.rejects(keysAt(`${url}/a/1`), { code: "input", message: /a\/1: there is no such file/ });
    await assert.rejects(keysAt(`${url}/a/*.pbf`), { code: "input", message: /^no file matches/ });
  });

  it("are found with a line break in their keys", async () => {
    const keys = ["in/1\nb.xml", "in/2\r/c.xml"];
    const { url } = bucketWith(Object.fromEntries([...keys, "in/_\n.xml"].map((key) => [key, ""])));
    for (const path of ["in", "in/**/[^_]*.xml"]) assert.deepEqual(await keysAt(`${url}/${path}`), keys, path);
  });

  it("may fill several pages, and leave out the output", async () => {
    const keys = Array.from({ length: 2100 }, (_, index) => `in/${index}.xml`);
    const { url } = bucketWith(
      Object.fromEntries([...keys, "in/out/a=1/part-0.parquet", "in/out/part--1.parquet"].map((key) => [key, ""])),
    );
    assert.deepEqual(await keysAt(`${url}/in`, { output: `${url}/in/out` }), keys);
  });

  it("resume after a drop, and never join two versions", async () => {
    const bytes = randomBytes(300_000);
    for (const ignores of [[], ["if-match"]]) {
      const bucket = bucketWith({ in: bytes }, { ignores, after: () => 150_000 });
      assert.deepEqual(await contentAt(`${bucket.url}/in`, {}, { start: 5, end: 290_000 }), bytes.subarray(5, 290_000));
      bucket.after = ({ method }) => method === "GET" && bucket.put("in", randomBytes(300_000)) && 1000;
      await assert.rejects(contentAt(`${bucket.url}/in`), {
        code: "unavailable",
        message: /changed during the download/,
      });
    }
  });
});

describe("errors", () => {
  it("throttling, 5xx and silence are retried, and then exit 75", async () => {
    const faults = [() => Promise.reject(new Refusal(503, "SlowDown")), () => new Promise(() => {})];
    const bucket = bucketWith({ in: "content" }, { before: () => faults.shift()?.() });
    assert.equal(String(await contentAt(`${bucket.url}/in`, { timeout: 0.5 })), "content");
    bucket.before = ({ key }) => key.endsWith(".tmp") && Promise.reject(new Refusal(500, "InternalError"));
    await refuse(
      ["convert", SMALL, `${bucket.url}/out`, "--retries", "1"],
      75,
      /answered 500 InternalError: .* \(2 attempts\)/,
    );
    assert.deepEqual([...bucket.objects.keys()], ["in", "out/.osm-changesets/lease.json"]);
  });

  it("a wrong clock is not reported as denied access", async () => {
    for (const content of ["content", ""]) {
      const bucket = bucketWith({ in: content }, { skewMillis: 3_600_000 });
      bucket.before = ({ headers }) => {
        const sent = Date.parse(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
        if (Math.abs(sent - bucket.now) > 900_000) throw new Refusal(403, "RequestTimeTooSkewed");
      };
      assert.equal(String(await contentAt(`${bucket.url}/in`)), content);
    }
  });

  it("each get their own advice, and no secret", async () => {
    const { url } = bucketWith({ in: sampleBytes }, { region: "eu-west-1" });
    const cases = [
      [url, { AWS_REGION: "us-west-2" }, /is in the region eu-west-1, not in us-west-2\nSet AWS_REGION=eu-west-1/],
      ["s3://absent", {}, /the bucket absent does not exist at http:\/\/localhost:\d+\nCheck its name/],
      [url, { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" }, /no AWS credentials were found\n.*--no-sign-request/],
      [url, { AWS_ACCESS_KEY_ID: "stranger" }, /does not accept the credentials \(403 InvalidAccessKeyId: .*\)\nCheck/],
      [`s3://stranger:${SECRET}@bucket`, {}, /must be s3:\/\/BUCKET\/KEY.*\nCredentials go in/],
    ];
    const expectAdvice = (variables, pattern, work) =>
      assert.rejects(withVariables({ AWS_SESSION_TOKEN: SECRET, ...variables }, work), (error) => {
        assert.match(`${error.message}\n${error.details.advice}`, pattern);
        assert.doesNotMatch(inspect(error, { depth: null }), new RegExp(`${SECRET}|stranger|Signature=\\w`));
        return error.code !== "unavailable";
      });
    for (const [root, variables, pattern] of cases) {
      await expectAdvice(variables, pattern, () => contentAt(`${root}/in`));
      await expectAdvice(variables, pattern, () => convert(SMALL, `${root}/out`));
    }
    await expectAdvice({ AWS_ACCESS_KEY_ID: "reader" }, /access is denied .*\n.*s3:PutObject/, () =>
      convert(SMALL, url),
    );
    await expectAdvice({}, /access is denied .*\nThe request was not signed/, () =>
      contentAt(`${url}/in`, { signRequest: false }),
    );
  });

  it("do not occur if a profile has the settings, or the region is left to the server", async () => {
    const { url } = bucketWith({ in: "content" }, { region: "eu-west-1" });
    const profile = `[profile mine]\nendpoint_url = ${process.env.AWS_ENDPOINT_URL}\naws_access_key_id = reader\naws_secret_access_key = ${SECRET}\n`;
    const variables = { AWS_PROFILE: "mine", AWS_CONFIG_FILE: tempFile(profile), AWS_ACCESS_KEY_ID: "stranger" };
    assert.equal(String(await withVariables(variables, () => contentAt(`${url}/in`))), "content");
  });
});

describe("uploads", () => {
  const block = randomBytes(MIB + 1);

  it(
    "go up in parts while they are written, and are moved in parts past the limit of a copy [long]",
    LONG_ONLY,
    async () => {
      const bucket = createBucket({ copyLimit: 20 * MIB });
      const expected = Buffer.concat(Array.from({ length: 33 }, () => block));
      await withStore(bucket.url, {}, async (store) => {
        const [kept, discarded] = [store.write("a"), store.write("b")];
        await Promise.all([kept.write(expected), discarded.write(expected.subarray(0, 17 * MIB))]);
        await waitUntil(() => bucket.bytesIn >= 48 * MIB);
        await discarded.discard();
        // The response to the completion is lost, so the next attempt finds no such upload.
        bucket.after = ({ method, key }) => (method === "POST" && key === "a" ? -1 : undefined);
        await kept.end();
        bucket.uploads.set("killed", { key: "c", parts: new Map() });
        assert.equal(await store.move("a", "c"), true);
        const file = await openFile(store, "c", MIB);
        for (const start of [0, 16 * MIB - 2, 5])
          assert.deepEqual(await file.read({ start, end: start + 9 }), expected.subarray(start, start + 9));
      });
      assert.deepEqual([[...bucket.objects.keys()], bucket.uploads.size], [["c"], 0]);
      assert.ok(bucket.objects.get("c").bytes.equals(expected));
    },
  );

  it("of many concurrent files buffer a bounded amount, and lose nothing [long]", LONG_ONLY, async () => {
    const bucket = createBucket();
    const pieceOf = (file, round) => block.subarray(file + round, file + round + MIB / 2);
    await withStore(bucket.url, {}, async (store) => {
      const writers = Array.from({ length: 50 }, (_, file) => store.write(String(file)));
      for (const round of [0, 1, 2])
        for (const [file, writer] of writers.entries()) await writer.write(pieceOf(file, round));
      assert.ok(bucket.bytesIn > 10 * MIB);
      for (const writer of writers) await writer.end();
      await store.flush();
    });
    assert.equal(bucket.objects.size, 50);
    for (const [key, { bytes }] of bucket.objects)
      assert.equal(sha256(bytes), sha256(Buffer.concat([0, 1, 2].map((round) => pieceOf(Number(key), round)))));
  });
});
