import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { describe, it } from "node:test";
import { describeProgress } from "../../dist/cli/progress.js";
import { convert } from "../../dist/index.js";
import { locateSource } from "../../dist/storage/locate.js";
import { changeset, osm } from "../support/changesets.js";
import { converted, parquetSnapshot, refuse, SAMPLE, tempFile, tempPath, waitUntil } from "../support/cli.js";
import { LONG_ONLY } from "../support/long.js";
import { Refusal } from "../support/s3-api.js";
import { startS3 } from "../support/s3-server.js";
import { sendFile, serve } from "../support/server.js";

const { createBucket } = await startS3();
/** Every four bytes say where they belong. */
const numbered = (size) => Buffer.from(new Uint32Array(size / 4).map((_, index) => index).buffer);
const FILE = numbered(12e6);
const startOf = (range = "") => Number(/\d+/.exec(range)?.[0] ?? 0);
const send = (request, response) => sendFile(request, response, FILE);

async function open(context, url, options = {}) {
  const source = await locateSource(url, options);
  context.after(() => source.close());
  return source;
}

async function expectFile(context, url, options, range) {
  const bytes = await buffer((await open(context, url, options)).read(range));
  assert.ok(bytes.equals(FILE.subarray(range?.start, range?.end)), "the bytes differ");
}

async function behindRedirect(context, handle) {
  const target = await serve(context, handle);
  const origin = await serve(context, (_, response) => response.writeHead(302, { location: target.url }).end());
  return { url: origin.url, origin, target };
}

/** For tests that count connections, which a slow machine must not change. */
const neverOverdue = (context) => context.mock.method(globalThis, "setInterval", () => undefined);

/** Holds back the first responses until `count` requests are waiting, and then answers the last one first. */
function gate(count, answer = send) {
  const waiting = [];
  return (request, response) => {
    if (startOf(request.headers.range) === 0 || waiting.length >= count) answer(request, response);
    else if (waiting.unshift([request, response]) === count) for (const each of waiting) answer(...each);
  };
}

describe("a download over several connections", () => {
  it("uses eight after a redirect, asks the origin once, and keeps the order", async (context) => {
    neverOverdue(context);
    const { url, origin, target } = await behindRedirect(context, gate(8));
    await expectFile(context, url);
    // The first response is for the whole file, so its connection is replaced.
    assert.deepEqual([origin.requests.length, target.connections], [1, 9]);
  });

  it("reads a part, with as many connections as it is given", async (context) => {
    neverOverdue(context);
    const server = await serve(context, gate(3));
    await expectFile(context, server.url, { connections: 3, ranged: true }, { start: 1001, end: 7_000_003 });
    assert.equal(server.connections, 3);
  });

  it("recognises a bucket by its headers", async (context) => {
    const answer = gate(8);
    const { url } = await serve(context, (request, response) =>
      answer(request, response.setHeader("x-amz-request-id", "1")),
    );
    await expectFile(context, url);
  });

  it("is one request to any other host, and to a server without ranges or a validator", async (context) => {
    const direct = await serve(context, send);
    await expectFile(context, direct.url);
    assert.equal(direct.requests.length, 1);
    for (const lack of [{ ranges: false }, { etag: "" }]) {
      const { url, target } = await behindRedirect(context, (request, response) =>
        sendFile(request, response, FILE, lack),
      );
      await expectFile(context, url, { connections: 4 });
      assert.equal(target.requests.length, 1);
    }
  });

  it("asks again for the rest of a range that stalls or is dropped", async (context) => {
    const faults = new Map([
      [1e6, { stopAfter: 1000, stall: true }],
      [3e6, { stopAfter: 1000 }],
    ]);
    const { url, target } = await behindRedirect(context, (request, response) => {
      const start = startOf(request.headers.range);
      sendFile(request, response, FILE, faults.get(start));
      faults.delete(start);
    });
    await expectFile(context, url, { timeout: 3600 });
    assert.ok(target.requests.some(({ range }) => range === "bytes=1001000-1999999"));
  });

  it("uses fewer after a 429 or 503, which costs no attempt", async (context) => {
    neverOverdue(context);
    for (const status of [429, 503]) {
      const refuseEight = gate(8, (_, response) => response.writeHead(status).end());
      const later = { active: 0, most: 0 };
      const { url } = await behindRedirect(context, (request, response, count) => {
        if (count === 1) return send(request, response);
        if (count <= 9) return refuseEight(request, response);
        later.most = Math.max(later.most, ++later.active);
        setTimeout(() => {
          later.active--;
          send(request, response);
        }, 5);
      });
      await expectFile(context, url, { retries: 0 });
      assert.ok(later.most <= 4, `${later.most} requests at a time`);
    }
  });

  it("uses one connection if a mirror forbids more, and fails if it forbids that too", async (context) => {
    neverOverdue(context);
    const forbid = (_, response) => response.writeHead(403).end();
    const forbidEight = gate(8, forbid);
    const { url } = await behindRedirect(context, (request, response, count) =>
      (count === 1 || count > 9 ? send : forbidEight)(request, response),
    );
    await expectFile(context, url, { retries: 0 });
    const closed = await behindRedirect(context, (request, response, count) =>
      (count === 1 ? send : forbid)(request, response),
    );
    await assert.rejects(expectFile(context, closed.url), { code: "input", message: /403 Forbidden/ });
  });

  it("asks again if the only piece stalls [long]", LONG_ONLY, async (context) => {
    const { url } = await behindRedirect(context, (request, response, count) =>
      sendFile(request, response, FILE, count === 2 ? { stopAfter: 10, stall: true } : {}),
    );
    await expectFile(context, url, { timeout: 3600, ranged: true }, { start: 100, end: 1000 });
  });

  it("never joins two versions", async (context) => {
    const { url } = await behindRedirect(context, (request, response, count) =>
      sendFile(request, response, FILE, { etag: count < 4 ? '"old"' : '"new"' }),
    );
    await assert.rejects(expectFile(context, url), { code: "unavailable", message: /the file changed/ });
  });

  it("renews a signed redirect that has expired", async (context) => {
    const target = await serve(context, (request, response, count) =>
      count > 1 && request.url.endsWith("=1") ? response.writeHead(403).end() : send(request, response),
    );
    const { url } = await serve(context, (_, response, count) =>
      response.writeHead(302, { location: `${target.url}/file?signature=${count}` }).end(),
    );
    await expectFile(context, url);
  });

  it("fetches at most 96 MB ahead of a reader that has stopped [long]", LONG_ONLY, async (context) => {
    const large = Buffer.alloc(120e6);
    const { url, target } = await behindRedirect(context, (request, response) => sendFile(request, response, large));
    const source = await open(context, url);
    let read = 0;
    for await (const chunk of source.read()) {
      read += chunk.length;
      if (read === chunk.length) await waitUntil(() => source.downloads.bytes > 32e6);
      const asked = Math.max(...target.requests.map(({ range }) => Number(range.split("-")[1])));
      assert.ok(asked - read <= 96e6);
    }
    assert.equal(read, large.length);
  });

  it("works in a bucket, which may ask to slow down", async (context) => {
    const bucket = createBucket();
    bucket.put("file", FILE);
    let gets = 0;
    bucket.before = async ({ method }) => {
      if (method !== "GET" || ++gets > 8) return;
      await waitUntil(() => gets >= 8);
      throw new Refusal(503, "SlowDown");
    };
    await expectFile(context, `${bucket.url}/file`, { retries: 0 });
  });

  it("gives convert the same files and checksum, and shows its rate", async (context) => {
    const padding = `<!--${" ".repeat(1e6)}-->`;
    const xml = Buffer.from(osm([1, 2, 3].map((id) => changeset(id)).join(padding)));
    const { url, target } = await behindRedirect(context, (request, response) => sendFile(request, response, xml));
    const [out, seen, md5] = [tempPath(), [], createHash("md5").update(xml).digest("hex")];
    await convert(url, out, { threads: 1, md5, onProgress: (progress) => seen.push(progress) });
    assert.deepEqual(parquetSnapshot(out), parquetSnapshot((await converted(tempFile(xml))).out));
    assert.ok(target.requests.length >= 3);
    assert.equal(seen.at(-1).download.bytes, xml.length);
    const textOf = (isBottleneck) =>
      describeProgress({ rows: 1, bytesRead: 1e6, download: { bytes: 6e6, isBottleneck } }, 2).text;
    assert.deepEqual(
      [true, false].map(textOf),
      ["network", "CPU"].map((side) => `1 row, 1.0 MB, download 3.0 MB/s (limit: ${side})`),
    );
    await refuse(["convert", SAMPLE, out, "--connections", "0"], 2, /--connections: expected 1 or more/);
  });
});

it("a server that refuses or shortens the first range is asked for the whole file", async (context) => {
  for (const [status, range] of [
    [416, "bytes */5"],
    [206, "bytes 0-1/*"],
  ]) {
    const { url } = await serve(context, ({ headers }, response) =>
      headers.range ? response.writeHead(status, { "content-range": range }).end("he") : response.end("hello"),
    );
    assert.equal(String(await buffer((await open(context, url)).read())), "hello");
  }
});
