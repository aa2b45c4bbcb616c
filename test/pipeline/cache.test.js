import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { convert } from "../../dist/index.js";
import { withTables } from "../../dist/sql/tables.js";
import { withVariables } from "../support/aws.js";
import { succeed, tempPath } from "../support/cli.js";
import { inYears } from "../support/commits.js";
import { Refusal } from "../support/s3-api.js";
import { startS3 } from "../support/s3-server.js";

const { createBucket } = await startS3();
const IDS = "select string_agg(id, ' ' order by id) as ids from changesets";
const write = ({ url }, years) => convert(inYears(years), url, { threads: 1, retries: 0 });
const idsIn = ({ url }) =>
  withTables([{ location: url }], {}, async ({ connection }) => (await connection.runAndReadAll(IDS)).getRows()[0][0]);
const fetches = ({ requests }) => requests.splice(0).filter((request) => /^GET .*parquet$/.test(request));

async function bucketOf(years) {
  process.env.XDG_CACHE_HOME = tempPath();
  const bucket = createBucket();
  await write(bucket, years);
  return bucket;
}

it("keeps a copy, says where, and fetches only what has changed or is damaged", async () => {
  const bucket = await bucketOf({ 1: 2009, 2: 2010 });
  const { stdout, stderr } = await withVariables({ AWS_ACCESS_KEY_ID: "reader" }, () =>
    succeed(["query", bucket.url, IDS]),
  );
  const [, folder] = /^fetching 2 files \(.*\) into (.*), which you may remove/.exec(stderr);
  assert.deepEqual(
    [stdout, folder.startsWith(process.env.XDG_CACHE_HOME), fetches(bucket).length],
    ["ids\n1 2\n", true, 2],
  );
  assert.deepEqual([await idsIn(bucket), fetches(bucket)], ["1 2", []]);

  await write(bucket, { 1: 2009, 3: 2010 });
  const keptDuringFetch = [];
  bucket.before = ({ method, key }) =>
    method === "HEAD" &&
    key.endsWith(".parquet") &&
    keptDuringFetch.push(readdirSync(folder).filter((name) => name.endsWith(".parquet")).length);
  assert.deepEqual(
    [await idsIn(bucket), fetches(bucket), readdirSync(folder).length],
    ["1 3", ["GET opened_year=2010/part-0.parquet"], 2],
  );
  assert.deepEqual(keptDuringFetch, [1]);
  writeFileSync(join(folder, readdirSync(folder)[0]), "damage", { flag: "r+" });
  assert.deepEqual([await idsIn(bucket), fetches(bucket).length], ["1 3", 1]);
});

it("refuses an object that does not match the manifest", async () => {
  const bucket = await bucketOf({ 1: 2009, 2: 2010 });
  bucket.put("opened_year=2009/part-0.parquet", bucket.objects.get("opened_year=2010/part-0.parquet").bytes);
  await assert.rejects(idsIn(bucket), {
    code: "dataset",
    message: /2009\/part-0\.parquet: its checksum does not match the manifest/,
  });
});

it("reads the new data if a commit happens during the fetch, or is unfinished", async () => {
  const bucket = await bucketOf({ 1: 2009, 2: 2010 });
  let commit;
  bucket.before = ({ headers, key }) => {
    if (!key.endsWith(".parquet") || !headers.range?.startsWith("bytes=0-")) return undefined;
    commit ??= write(bucket, { 3: 2010, 4: 2011 });
    return commit;
  };
  assert.equal(await idsIn(bucket), "3 4");

  bucket.before = ({ method, key }) =>
    method === "PUT" && key.includes("2011") && Promise.reject(new Refusal(403, "AccessDenied"));
  await assert.rejects(write(bucket, { 5: 2010, 6: 2011 }), ({ details }) => /safely staged/.test(details.advice));
  assert.equal(await idsIn(bucket), "5 6");
});

it("takes the query from a bucket, and writes its result to one", async () => {
  const [bucket, other] = [await bucketOf({ 1: 2009 }), createBucket()];
  other.put("ids.sql", IDS);
  const { stderr } = await succeed([
    "query",
    bucket.url,
    "--file",
    `${other.url}/ids.sql`,
    "--output",
    `${other.url}/ids.csv`,
    "--quiet",
  ]);
  assert.deepEqual([stderr, String(other.objects.get("ids.csv").bytes)], ["", "ids\n1\n"]);
});
