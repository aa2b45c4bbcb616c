// node feed-server.js FOLDER MILLIS [LOG]: serves a feed as the planet server does, and prints its URL.
// The origin redirects every request to a second server, and each response takes MILLIS. LOG gets the paths served.
import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";

const [folder, millis, log] = process.argv.slice(2);

async function listen(answer: (path: string, response: ServerResponse) => unknown): Promise<string> {
  const server = createServer(({ url = "" }, response) => setTimeout(() => answer(url, response), Number(millis)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const bucket = await listen((path, response) =>
  readFile(join(folder, path)).then(
    (bytes) => response.end(bytes, () => log && appendFileSync(log, `${path}\n`)),
    () => response.writeHead(404).end(),
  ),
);
console.log(await listen((path, response) => response.writeHead(302, { location: bucket + path }).end()));
