import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { it } from "node:test";
import { locateSources } from "../../dist/storage/locate.js";
import { changeset, iso, osm } from "../support/changesets.js";
import { manifestOf, refuse, runJson, succeed, tempPath, writeAt } from "../support/cli.js";
import { inYears } from "../support/commits.js";
import { readIds } from "../support/duckdb.js";
import { feedFiles, MINUTE, START, writeFeed } from "../support/feed.js";
import { serveHdfs } from "../support/webhdfs-server.js";

const INPUT = inYears({ 1: 2009, 2: 2010, 3: 2010, 4: 2011 });

async function contentAt(location) {
  const [source] = await locateSources([location], {});
  return buffer(source.read()).finally(() => source.close());
}

it("reads a file in shards, and keeps a token out of the manifest", async (context) => {
  const { root, requests } = await serveHdfs(context, { "osm/a b+ü#.osm": readFileSync(INPUT) });
  const [input, out] = [`${root}/osm/a b+ü#.osm`, tempPath()];
  await Promise.all(
    ["0/2", "1/2"].map((shard) => succeed(["convert", `${input}?delegation=secret`, out, "--shard", shard])),
  );
  await succeed(["merge-shards", out]);
  assert.deepEqual([await readIds(out), manifestOf(out).source.name], [[1, 2, 3, 4], input]);
  assert.ok(requests.every(({ url }) => url.includes("delegation=secret")));
  assert.doesNotMatch(JSON.stringify(manifestOf(out)), /secret/);
});

it("sync checks a dump against the .md5 beside it, with the dump's token", async (context) => {
  const dump = Buffer.from(osm(changeset(1), ` timestamp="${iso(START + 30 * MINUTE)}"`));
  const files = { "a?.osm": dump, "a?.osm.md5": Buffer.from("0".repeat(32)) };
  const { root, requests } = await serveHdfs(context, files);
  const feed = writeFeed(feedFiles(Array(40).fill("")));
  const sync = (out) => ["sync", out, "--dump", `${root}/a?.osm?delegation=secret`, "--feed", feed, "--max-age=9999w"];
  await refuse(sync(tempPath()), 1, /the MD5 checksum is \w+, not 0{32}/);
  files["a?.osm.md5"] = Buffer.from(createHash("md5").update(dump).digest("hex"));
  assert.equal((await runJson(sync(tempPath()))).rows, 1);
  assert.ok(requests.every(({ url }) => /delegation=secret&/.test(url)));
});

it("takes a folder or a glob", async (context) => {
  const paths = ["in/9.xml", "in/10.xml", "in/deep/1.xml"];
  const { root } = await serveHdfs(
    context,
    Object.fromEntries([...paths, "in/_SUCCESS"].map((path) => [path, Buffer.from(path)])),
  );
  for (const [pattern, expected] of [
    ["in", paths],
    ["in/?.xml", [paths[0]]],
    ["*/*/*.xml", [paths[2]]],
  ]) {
    const sources = await locateSources([`${root}/${pattern}`], {});
    const contents = [];
    for (const source of sources) contents.push(String(await buffer(source.read()).finally(() => source.close())));
    assert.deepEqual(contents, expected);
  }
});

it("skips the files that Hadoop is still copying, with a warning, in HDFS and in a folder", async (context) => {
  const files = { "in/a.osm": readFileSync(INPUT), "in/b.osm._COPYING_": readFileSync(inYears({ 5: 2012 })) };
  const { root } = await serveHdfs(context, files);
  const folder = tempPath();
  for (const [path, bytes] of Object.entries(files)) writeAt(join(folder, path), bytes);
  const expected = /^skipped 1 file that Hadoop has not finished copying: \S+b\.osm\._COPYING_$/;
  for (const input of [`${root}/in`, `${root}/in/*`, join(folder, "in"), `${folder}/in/*`]) {
    const out = tempPath();
    assert.match((await runJson(["convert", input, out])).warnings[0], expected);
    assert.deepEqual(await readIds(out), [1, 2, 3, 4]);
  }
  assert.match((await runJson(["convert", `${root}/in`, tempPath(), "--shard", "0/1"])).warnings[0], expected);
  assert.match(
    (await succeed(["schema", `${root}/in/*`, "--row-tag", "changeset"])).stderr,
    /skipped 1 file that Hadoop/,
  );
  for (const place of [root, folder]) {
    await assert.rejects(contentAt(`${place}/in/b*`), { code: "input", message: /^found only 1 file that Hadoop/ });
    assert.deepEqual(await contentAt(`${place}/in/b.osm._COPYING_`), files["in/b.osm._COPYING_"]);
  }
});

it("resumes a response that broke off, unless the file has changed", async (context) => {
  const files = { in: randomBytes(100_000) };
  const hdfs = Object.assign(await serveHdfs(context, files), { cut: () => 60_000 });
  assert.deepEqual(await contentAt(`${hdfs.root}/in`), files.in);
  for (const size of [100_000, 10]) {
    files.in = randomBytes(100_000);
    hdfs.cut = () => Object.assign(files, { in: randomBytes(size) }) && 60_000;
    await assert.rejects(contentAt(`${hdfs.root}/in`), { code: "unavailable", message: /changed during the download/ });
  }
});

it("says what is wrong", async (context) => {
  const { root } = await serveHdfs(context, { "private/in": Buffer.from("content") });
  await assert.rejects(contentAt(`${root}/private/in`), ({ details }) => /HADOOP_USER_NAME/.test(details.advice));
  // The test server's message is the request's URL.
  await assert.rejects(contentAt(`${root}/private/in?token.name=secret`), {
    message: /\(AccessControlException: "\/webhdfs\/v1\/private\/in\?token.name=\[hidden\]&op=GETFILESTATUS"\)$/,
  });
  assert.equal(String(await contentAt(`${root.replace("//", "//owner@")}/private/in`)), "content");
  await assert.rejects(contentAt(`${root}/absent`), { code: "input", message: /absent: there is no such file/ });
  await refuse(
    ["convert", "hdfs://localhost:8020/osm/a.bz2", tempPath()],
    2,
    /Use webhdfs:\/\/localhost:9870\/osm\/a\.bz2,/,
  );
  await refuse(["convert", INPUT, `${root}/out`], 2, /the output must be a folder/);
});
