// Outages, distance and proxies.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Socket } from "node:net";
import { buffer } from "node:stream/consumers";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { HttpClient } from "../../dist/storage/http/client.js";
import { proxyFor } from "../../dist/storage/http/proxy.js";
import { HttpSource } from "../../dist/storage/http/source.js";
import { changeset, osm } from "../support/changesets.js";
import { refuse, runJson, SAMPLE, tempPath, waitUntil } from "../support/cli.js";
import { hurry } from "../support/hurry.js";
import { sendFile, serve } from "../support/server.js";

const DUMP = readFileSync(SAMPLE);

describe("an outage", () => {
  /** The first response has `bytes`, and the next `failures` are refusals. */
  const serveOutage = (context, bytes, failures, headers) =>
    serve(context, (request, response, count) => {
      if (count === 1 || count > 1 + failures)
        sendFile(request, response, DUMP, { stopAfter: count === 1 ? bytes : undefined });
      else response.writeHead(503, headers).end();
    });

  // The pauses are 0.25 s, doubling up to 16 s, and then 30 s: the 25th ends after 572 s, and the 26th after 602 s.
  it("of over nine minutes is waited out once bytes have arrived", async (context) => {
    hurry(context);
    const { url } = await serveOutage(context, 1000, 24);
    assert.equal((await runJson(["convert", url, tempPath()])).rows, 5000);
  });

  it("ends the run after ten minutes, or as --retries says, or soon if nothing has arrived", async (context) => {
    hurry(context);
    for (const [bytes, flags, attempts] of [
      [1000, [], 27],
      [1000, ["--retries", "2"], 3],
      [0, [], 6],
    ]) {
      const { url } = await serveOutage(context, bytes, Infinity);
      await refuse(["convert", url, tempPath(), ...flags], 75, new RegExp(`503 .*\\(${attempts} attempts\\)`));
    }
  });

  it("is not waited out for a run that has failed already", async (context) => {
    hurry(context);
    // Unpacking reads ahead, so a read is waiting for the server when the record is refused.
    const records = Array.from({ length: 1200 }, (_, id) => changeset(id, "", `<tag k="a" v="${Math.sin(id)}"/>`));
    const packed = gzipSync(osm(changeset("x") + records.join("\n")));
    const { url, requests } = await serve(context, (request, response, count) => {
      if (count === 1) sendFile(request, response, packed, { stopAfter: packed.length - 100, stall: true });
      else response.writeHead(503).end();
    });
    await refuse(["convert", url, tempPath(), "--slice-bytes", "2000", "--threads", "1"], 1, /id="x"/);
    assert.equal(requests.length, 1);
  });

  it("stops being waited out when the source is closed, which can then be read again", async (context) => {
    const { url, requests } = await serveOutage(context, 1000, 1, { "retry-after": "20" });
    const source = new HttpSource(url, {});
    context.after(() => source.close());
    const reading = buffer(source.read());
    await waitUntil(() => requests.length === 2);
    source.close();
    await assert.rejects(reading, /was closed while it was being read/);
    assert.deepEqual(await buffer(source.read()), DUMP);
  });

  it("is waited out between two inputs, and for as long as Retry-After says", async (context) => {
    hurry(context);
    const { url } = await serveOutage(context, undefined, 1, { "retry-after": "400" });
    assert.equal((await runJson(["convert", `${url}/a`, `${url}/b`, tempPath()])).rows, 5000);
  });
});

it("gives each address of a server or a proxy seconds to connect", async (context) => {
  const { url, server } = await serve(context, (_, response) => response.end());
  server.on("connect", (_, socket) => socket.end("HTTP/1.1 403 Forbidden\r\n\r\n"));
  const connect = context.mock.method(Socket.prototype, "connect");
  context.after(() => delete process.env.all_proxy);
  for (const proxy of ["", url.replace("http://", "")]) {
    process.env.all_proxy = proxy;
    for (const target of [url, url.replace("http", "https")]) {
      const client = new HttpClient({});
      await client.get(new URL(target)).then(({ response }) => client.discard(response), String);
      client.close();
    }
  }
  assert.deepEqual(
    connect.mock.calls.map((call) => call.arguments.flat()[0].autoSelectFamilyAttemptTimeout),
    [2500, 2500, 2500, 2500],
  );
});

describe("proxy variables", () => {
  const proxyOf = (url, environment) => proxyFor(new URL(url), environment)?.href;

  it("name a proxy as they do for curl", () => {
    for (const [environment, expected] of [
      [{}, undefined],
      [{ http_proxy: "p:1" }, undefined],
      [{ https_proxy: "p:3128" }, "http://p:3128/"],
      [{ https_proxy: "me:pw@p:3128/" }, "http://me:pw@p:3128/"],
      [{ https_proxy: "me:12@p" }, "http://me:12@p:1080/"],
      [{ https_proxy: "http://p:80" }, "http://p/"],
      [{ https_proxy: "HTTPS://p" }, "https://p/"],
      [{ https_proxy: "[::1]" }, "http://[::1]:1080/"],
      [{ https_proxy: "a:1", HTTPS_PROXY: "b:1", all_proxy: "c:1" }, "http://a:1/"],
      [{ https_proxy: "", HTTPS_PROXY: "b:1", all_proxy: "c:1" }, "http://b:1/"],
      [{ ALL_PROXY: "c:1" }, "http://c:1/"],
      [{ https_proxy: "http://p" }, "http://p:1080/"],
      [{ npm_config_https_proxy: "n:1" }, "http://n:1/"],
      [{ npm_config_https_proxy: "http://n/" }, "http://n/"],
    ])
      assert.equal(proxyOf("https://example.org/", environment), expected, JSON.stringify(environment));
  });

  it("are refused by name, and without their password, if they cannot be followed", () => {
    const failing = (environment, message) =>
      assert.throws(() => proxyOf("https://example.org/", environment), { code: "usage", message });
    failing({ ALL_PROXY: "socks5h://me:pw@p:1" }, "ALL_PROXY names a socks5h proxy, which is not supported");
    failing({ https_proxy: "me:p/w@p:1" }, "https_proxy is not a valid URL");
  });

  it("leave out the hosts that NO_PROXY covers", () => {
    const cases = {
      "*": [["a.org", "[::1]"], []],
      "Example.org": [
        ["example.org", "a.b.example.org", "example.org.:81"],
        ["anexample.org", "example.org.uk"],
      ],
      ".example.org.": [["example.org", "a.example.org"], ["org"]],
      "a.org, b.org c.org,,": [["a.org", "x.b.org", "c.org"], ["d.org"]],
      "*a.org": [["a.org", "x.a.org", "data.org"], ["b.org"]],
      "*.a.org,b.org:81": [["x.a.org", "b.org:81"], ["b.org"]],
      "192.0.2.0/25,2.200,198.51.100.1/99": [["192.0.2.127"], ["192.0.2.200", "198.51.100.1"]],
      "::1,2001:db8::/32,[::2]:81": [
        ["[0::1]", "[2001:db8:1::5]", "[::2]:81"],
        ["[2001:db9::]", "[::2]"],
      ],
    };
    for (const [NO_PROXY, [direct, proxied]] of Object.entries(cases)) {
      const isDirect = (host) => !proxyOf(`http://${host}/`, { http_proxy: "p:1", NO_PROXY });
      assert.deepEqual([...direct, ...proxied].filter(isDirect), direct, NO_PROXY);
    }
  });
});
