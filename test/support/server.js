import { once } from "node:events";
import { createServer } from "node:http";

/** A server on loopback that lasts as long as the test. `handle` gets each request with its number, from 1. */
export async function serve(context, handle) {
  const requests = [];
  const state = { requests, connections: 0 };
  const server = createServer((request, response) =>
    handle(request, response, requests.push({ url: request.url, ...request.headers })),
  );
  server.on("connection", () => state.connections++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => {
    server.closeAllConnections();
    server.close();
  });
  return Object.assign(state, { server, url: `http://127.0.0.1:${server.address().port}` });
}

/** Answers as a file server does, with ranges. With `stopAfter` it sends only so many bytes, then drops or stalls. */
export function sendFile(request, response, bytes, { etag = '"v1"', ranges = true, stopAfter, stall } = {}) {
  const range =
    ranges && (request.headers["if-range"] ?? etag) === etag && /bytes=(\d+)-(\d*)/.exec(request.headers.range ?? "");
  const [start, end] = range
    ? [Number(range[1]), Math.min(bytes.length, Number(range[2] || Infinity) + 1)]
    : [0, bytes.length];
  response.writeHead(range ? 206 : 200, {
    "content-length": end - start,
    ...(etag && { etag, "last-modified": "Mon, 14 Dec 2026 00:00:00 GMT" }),
    ...(range && { "content-range": `bytes ${start}-${end - 1}/${bytes.length}` }),
  });
  if (stopAfter === undefined || stopAfter >= end - start) response.end(bytes.subarray(start, end));
  else
    response.write(bytes.subarray(start, start + stopAfter), () => stall || setTimeout(() => response.destroy(), 100));
  return end - start;
}
