import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { withVariables } from "../support/aws.js";
import {
  converted,
  manifestOf,
  parquetSnapshot,
  refuse,
  run,
  runJson,
  SAMPLE,
  snapshot,
  tempFile,
  tempPath,
} from "../support/cli.js";
import { SAMPLE_DATASET } from "../support/sample.js";
import { sendFile, serve } from "../support/server.js";

const DUMP = readFileSync(SAMPLE);
const MD5 = createHash("md5").update(DUMP).digest("hex");
const EXPECTED = parquetSnapshot(SAMPLE_DATASET);

async function expectSample(url, ...flags) {
  const { out } = await converted(url, ...flags);
  assert.deepEqual(parquetSnapshot(out), EXPECTED);
  return out;
}

describe("a download", () => {
  it("follows redirects once, resumes at the final URL, and names itself", async (context) => {
    const { url, requests } = await serve(context, (request, response) => {
      if (request.url.startsWith("/latest")) response.writeHead(302, { location: "/dated.bz2?signature=secret" }).end();
      else sendFile(request, response, DUMP, { stopAfter: 100_000 });
    });
    const out = await expectSample(`${url.replace("//", "//me:secret@")}/latest?token=secret`, "--retries", "1");
    assert.equal(requests.filter((each) => each.url.startsWith("/latest")).length, 1);
    assert.match(requests[2].range, /^bytes=[1-9]\d*-$/);
    assert.deepEqual([requests[2]["if-range"], requests[2].authorization], ['"v1"', `Basic ${btoa("me:secret")}`]);
    assert.match(requests[0]["user-agent"], /^osm-changesets\/\d+\.\d+\.\d+$/);
    assert.equal(manifestOf(out).source.name, `${url}/dated.bz2`);
    assert.doesNotMatch(JSON.stringify(manifestOf(out)), /secret/);
  });

  it("keeps credentials from another origin", async (context) => {
    const other = await serve(context, (request, response) => sendFile(request, response, DUMP));
    const { url } = await serve(context, (_, response) => response.writeHead(307, { location: other.url }).end());
    await expectSample(url.replace("//", "//me:secret@"));
    assert.equal(other.requests[0].authorization, undefined);
  });

  it("resumes from a server without ranges, and after a stall", async (context) => {
    const { url } = await serve(context, (request, response, count) => {
      if (count !== 2)
        sendFile(request, response, DUMP, { ranges: false, stopAfter: count === 1 ? 100_000 : undefined, stall: true });
    });
    await expectSample(url, "--timeout", "0.5");
  });

  it("waits as long as Retry-After says", async (context) => {
    const times = [];
    const { url } = await serve(context, (request, response, count) => {
      times.push(Date.now());
      if (count === 1) response.writeHead(429, { "retry-after": "1" }).end();
      else if (count === 2) response.writeHead(503).end();
      else sendFile(request, response, DUMP);
    });
    await expectSample(url);
    assert.ok(times[1] - times[0] >= 990);
  });

  const changes = {
    "the file changes": [(count) => ({ etag: `"v${count}"` }), /the file changed during the download/],
    "its weak ETag changes": [(count) => ({ etag: `W/"v${count}"` }), /the file changed during the download/],
    "nothing tells whether it has": [() => ({ etag: "" }), /no ETag or date/],
  };
  for (const [what, [options, message]] of Object.entries(changes)) {
    it(`is not resumed if ${what}`, async (context) => {
      const { url } = await serve(context, (request, response, count) =>
        sendFile(request, response, DUMP, { stopAfter: 100_000, ...options(count) }),
      );
      const out = tempPath();
      await refuse(["convert", url, out], 75, message);
      assert.equal(existsSync(out), false);
    });
  }

  it("that fails says why, without secrets", async (context) => {
    const { url, requests, server } = await serve(context, (request, response) =>
      response.writeHead(Number(request.url.slice(1, 4)), { location: request.url }).end(),
    );
    const failing = async (path, code, message) => {
      const { stderr, code: actual } = await run([
        "convert",
        `${url.replace("//", "//me:secret@")}/${path}?key=secret`,
        tempPath(),
        "--retries",
        "1",
        "--debug",
      ]);
      assert.match(stderr, message);
      assert.doesNotMatch(stderr, /secret/);
      assert.equal(actual, code);
    };
    await failing("404", 1, /\/404: the server answered 404 Not Found/);
    await failing("503", 75, /503 Service Unavailable \(2 attempts\)/);
    // The second request looks for a dataset's manifest.
    assert.equal(requests.length, 4);
    await failing("302", 1, /redirects more than 10 times/);
    server.close();
    await failing("200", 75, /ECONNREFUSED/);
  });

  it("goes through a proxy, unless NO_PROXY names the host", async (context) => {
    const origin = await serve(context, (request, response) => sendFile(request, response, DUMP));
    const proxy = await serve(context, (request, response) => sendFile(request, response, DUMP));
    const tunnels = [];
    proxy.server.on("connect", (request, socket) => {
      tunnels.push(request.url);
      socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    });
    await withVariables({ HTTP_PROXY: proxy.url }, () => converted(`${origin.url}/a`));
    await withVariables({ HTTP_PROXY: proxy.url, NO_PROXY: "127.0.0.1" }, () => converted(`${origin.url}/b`));
    await withVariables({ HTTPS_PROXY: proxy.url }, () =>
      refuse(["convert", `${origin.url.replace("http", "https")}/c.osm`, tempPath()], 1, /403/),
    );
    assert.deepEqual(
      [proxy.requests.map(({ url }) => url), origin.requests.map(({ url }) => url), tunnels],
      [[`${origin.url}/a`], ["/b"], [origin.url.slice(7)]],
    );
  });
});

describe("--md5", () => {
  it("takes hex, a file or a URL", async (context) => {
    const { url } = await serve(context, (_, response) => response.end(`${MD5}  changesets-latest.osm.bz2\n`));
    const list = tempFile(`${"0".repeat(32)}  other.bz2\r\n${MD5} *sample.osm.bz2\r\n`, "sums.md5");
    for (const given of [MD5.toUpperCase(), list, url])
      assert.equal(manifestOf(await expectSample(SAMPLE, "--md5", given)).source.md5, MD5);
  });

  it("stops the commit if the checksum differs", async () => {
    const out = await expectSample(SAMPLE);
    const before = snapshot(out);
    for (const flags of [["--if-changed"], ["--engine", "reference"]]) {
      await refuse(
        ["convert", SAMPLE, out, "--md5", "0".repeat(32), ...flags],
        1,
        new RegExp(`the MD5 checksum is ${MD5}, not 0{32}\n.*is unchanged`),
      );
    }
    await refuse(["convert", SAMPLE, out, "--md5", "abc"], 2, /--md5 takes 32 hex digits/);
    assert.deepEqual(snapshot(out), before);
  });
});

describe("--if-changed", () => {
  it("converts again only for another file, other options or a broken dataset", async () => {
    const [input, out] = [tempFile(DUMP), tempPath()];
    const isUnchanged = async (...flags) =>
      (await runJson(["convert", input, out, "--if-changed", ...flags])).unchanged;
    assert.equal(await isUnchanged(), false);
    const before = snapshot(out);
    assert.equal(await isUnchanged("--threads", "1"), true);
    assert.deepEqual(snapshot(out), before);
    assert.equal(await isUnchanged("--keep-user"), false);
    utimesSync(input, 1, 1);
    assert.equal(await isUnchanged("--keep-user"), false);
    rmSync(join(out, "opened_year=2020"), { recursive: true });
    assert.equal(await isUnchanged("--keep-user"), false);
    assert.equal(await isUnchanged("--keep-user"), true);
  });

  it("takes the same verified checksum as the same input, whatever the file's time or path", async () => {
    const [input, out, md5] = [tempFile(DUMP), tempPath(), createHash("md5").update(DUMP).digest("hex")];
    const isUnchanged = async (path, ...flags) =>
      (await runJson(["convert", path, out, "--if-changed", ...flags])).unchanged;
    assert.deepEqual([await isUnchanged(input), await isUnchanged(input, "--md5", md5)], [false, false]);
    utimesSync(input, 1, 1);
    assert.equal(await isUnchanged(input, "--md5", md5), true);
    assert.equal(await isUnchanged(tempFile(DUMP), "--md5", md5), true);
    await refuse(["convert", input, out, "--if-changed", "--md5", "0".repeat(32)], 1, /the MD5 checksum is/);
  });

  it("distinguishes queries if there is no strong ETag", async (context) => {
    const { url } = await serve(context, (request, response) => sendFile(request, response, DUMP, { etag: 'W/"v1"' }));
    const out = await expectSample(`${url}/?user=1`);
    const isUnchanged = async (user) =>
      (await runJson(["convert", `${url}/?user=${user}`, out, "--if-changed"])).unchanged;
    assert.deepEqual([await isUnchanged(1), await isUnchanged(2)], [true, false]);
  });

  it("asks a server without waiting for the body", async (context) => {
    let answer = {};
    const { url } = await serve(context, (request, response) => sendFile(request, response, DUMP, answer));
    const out = await expectSample(url);
    answer = { stopAfter: 10, stall: true };
    const summary = await runJson(["convert", url, out, "--if-changed"]);
    assert.deepEqual([summary.unchanged, summary.rows], [true, 5000]);
    answer = { etag: '"v2"' };
    assert.equal((await runJson(["convert", url, out, "--if-changed"])).unchanged, false);
  });
});
