import { execFile } from "node:child_process";
import { once } from "node:events";
import { createReadStream, statSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { promisify } from "node:util";
import { buildCommit } from "../earlier.js";
import { dumpOf } from "../inputs.js";
import { type Contender, measure, megabytes, printFigures, printTable, run } from "../measure.js";
import { clearOut, converting, lbzip2, OUT } from "./convert.js";

export const SUITES = { seek: benchSeek };

/** The last commit that always read the whole input. */
const EARLIER = "aa5ca99";
/** A generated dump of any size has 1% of its rows from this day on. */
const FLAGS = ["--threads", "2", "--since", "2026-11-05"];

/** The last 1% of a generated dump: the time from a file, and the bytes and requests over HTTP. */
async function benchSeek(size = "10000000", rounds = "3"): Promise<void> {
  const [dump, atEarlier] = [await dumpOf(Number(size)), await buildCommit(EARLIER)];
  const contendersFor = (input: string): Contender[] => [
    converting(input, ...FLAGS, "--assume-sorted"),
    atEarlier(converting(input, ...FLAGS)),
  ];
  const dumpBytes = statSync(dump).size;
  const title = `The last 1% of ${Number(size).toLocaleString("en")} generated changesets (${megabytes(dumpBytes)})`;
  const figures = measure([...contendersFor(dump), lbzip2(dump)], Number(rounds));
  printFigures(`${title}, from a file`, figures, figures[1]);

  const server = await serveFile(dump);
  const lines: (string | number)[][] = [];
  const contents: string[] = [];
  for (const { name, command } of contendersFor(server.url)) {
    clearOut();
    Object.assign(server, { requests: 0, bytes: 0 });
    await promisify(execFile)(command[0], command.slice(1));
    lines.push([name, (server.bytes / 1e6).toFixed(1), server.requests]);
    contents.push(run([...command.slice(0, 2), "query", OUT, "select count(*), sum(hash(c)) from changesets c"]));
  }
  server.close();
  if (contents[0] !== contents[1]) throw new Error("seeking and a full read gave different rows");
  printTable(`${title}, over HTTP`, ["Command", "MB sent", "Requests"], lines);
  const rows = Number.parseInt(contents[0].split("\n")[1], 10);
  const share = ((dumpBytes * rows) / Number(size) / 1e6).toFixed(1);
  console.log(`\nBoth give the same ${rows.toLocaleString("en")} rows, whose share of the file is ${share} MB.`);
}

interface FileServer {
  url: string;
  requests: number;
  bytes: number;
  close(): void;
}

/** Serves one file on loopback, with ranges, and counts the bytes that it reads to do so. */
async function serveFile(path: string): Promise<FileServer> {
  const { size } = statSync(path);
  const server = createServer((request, response) => {
    const range = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? "");
    const [start, end] = [Number(range?.[1] ?? 0), Math.min(size - 1, Number(range?.[2] || Infinity))];
    const extent = range ? { "content-range": `bytes ${start}-${end}/${size}` } : {};
    response.writeHead(range ? 206 : 200, { etag: '"1"', "content-length": end - start + 1, ...extent });
    state.requests++;
    createReadStream(path, { start, end })
      .on("data", (chunk) => {
        state.bytes += chunk.length;
      })
      .pipe(response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/dump.osm.bz2`;
  const state = { url, requests: 0, bytes: 0, close: () => server.close() };
  return state;
}
