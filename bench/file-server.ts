// node file-server.js FOLDER BYTES_PER_SECOND: serves a folder with ranges, and prints two URLs.
// The first is an origin that redirects to the second, as the planet server does. The speed is for each connection.
import { once } from "node:events";
import { createReadStream, statSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";

const [folder, bytesPerSecond] = process.argv.slice(2);
let sent = { requests: 0, bytes: 0 };

async function listen(answer: RequestListener): Promise<string> {
  const server = createServer(answer);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function* paced(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let dueAt = performance.now();
  for await (const chunk of chunks) {
    dueAt += (1000 * chunk.length) / Number(bytesPerSecond);
    if (dueAt > performance.now()) await sleep(dueAt - performance.now());
    sent.bytes += chunk.length;
    yield chunk;
  }
}

const files = await listen(({ url = "", headers }, response) => {
  if (url === "/") {
    response.end(JSON.stringify(sent));
    sent = { requests: 0, bytes: 0 };
    return;
  }
  sent.requests++;
  const path = join(folder, url);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) return void response.writeHead(404).end();
  const { size } = stats;
  const range = /^bytes=(\d+)-(\d*)$/.exec(headers.range ?? "");
  const [start, end] = [Number(range?.[1] ?? 0), Math.min(size - 1, Number(range?.[2] || Infinity))];
  const extent = range ? { "content-range": `bytes ${start}-${end}/${size}` } : {};
  response.writeHead(range ? 206 : 200, { etag: '"1"', "content-length": end - start + 1, ...extent });
  // A client may close a response that it no longer needs.
  pipeline(createReadStream(path, { start, end }), paced, response).catch(() => {});
});
console.log(await listen(({ url }, response) => response.writeHead(302, { location: files + url }).end()), files);
