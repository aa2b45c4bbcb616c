import { rmSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { buildCommit } from "../earlier.js";
import { cached, dumpOf } from "../inputs.js";
import { cachePath, measure, megabytes, ours, printFigures, printTable, run } from "../measure.js";
import { withServer } from "../served.js";
import { converting } from "./convert.js";

export const SUITES = { download: benchDownload, "download-memory": benchMemory, web: benchWeb };

/** The last commit that read a URL through one connection. */
const EARLIER = "3ca0dbf";
const THREADS = ["--threads", "2"];

function titleOf(size: string, dump: string): string {
  return `${Number(size).toLocaleString("en")} generated changesets (${megabytes(statSync(dump).size)})`;
}

/** A dump behind a redirect, with and without a limit on the speed of each connection. */
async function benchDownload(size = "1000000", rounds = "5"): Promise<void> {
  const [dump, atEarlier] = [await dumpOf(Number(size)), await buildCommit(EARLIER)];
  for (const [speed, limit] of [
    [3e6, "3 MB/s for each connection"],
    [Infinity, "no limit on the speed"],
  ] as const) {
    await withServer(dirname(dump), speed, ({ redirecting }) => {
      const contender = converting(`${redirecting}/${basename(dump)}`, ...THREADS);
      const figures = measure([contender, atEarlier(contender)], Number(rounds));
      printFigures(`${titleOf(size, dump)} behind a redirect, with ${limit}`, figures, figures[1]);
    });
  }
}

/** The server is faster than the workers, so the buffer for fetching ahead is always full. */
async function benchMemory(size = "10000000", rounds = "3"): Promise<void> {
  const dump = await dumpOf(Number(size));
  await withServer(dirname(dump), Infinity, ({ redirecting }) => {
    const fromUrl = { ...converting(`${redirecting}/${basename(dump)}`, ...THREADS), name: "From a URL" };
    const figures = measure([fromUrl, { ...converting(dump, ...THREADS), name: "From a file" }], Number(rounds));
    printFigures(titleOf(size, dump), figures, figures[1]);
  });
}

/** The bytes that a query of one month fetches, beside the files that DuckDB finds that month's rows in. */
async function benchWeb(size = "10000000", since = "2024-06", until = "2024-07"): Promise<void> {
  const dump = await dumpOf(Number(size));
  // The default of `sync`.
  const idsPerFile = "250000";
  const dataset = await cached(
    `by-id-${size}`,
    (draft) => void run(ours("convert", dump, draft, "--ids-per-file", idsPerFile)),
  );
  const ask = (location: string, sql: string, ...flags: string[]): string[] =>
    run(ours("query", location, sql, "--no-header", ...flags))
      .split("\n")
      .filter(Boolean);
  const month = `from read_parquet('${dataset}/*/*.parquet', filename = true) where created_at >= '${since}-01' and created_at < '${until}-01'`;
  const needed = ask(dataset, `select distinct filename ${month}`).reduce((sum, path) => sum + statSync(path).size, 0);
  const [rows] = ask(dataset, `select count(*) ${month}`);

  process.env.XDG_CACHE_HOME = cachePath("web-cache");
  const lines: (string | number)[][] = [];
  await withServer(dataset, Infinity, async ({ url, redirecting, takeSent }) => {
    for (const [name, location, isCached] of [
      ["Behind a redirect", redirecting, false],
      ["From one host", url, false],
      ["Again, with the cache", url, true],
    ] as const) {
      if (!isCached) rmSync(cachePath("web-cache"), { recursive: true, force: true });
      const [count] = ask(location, "select count(*) from changesets", "--since", since, "--until", until);
      if (count !== rows) throw new Error(`the query counted ${count} rows, and the files have ${rows}`);
      const { bytes, requests } = await takeSent();
      lines.push([name, (bytes / 1e6).toFixed(2), requests]);
    }
  });
  printTable(
    `\`query URL --since ${since} --until ${until}\` on ${titleOf(size, dump)}`,
    ["Query", "MB sent", "Requests"],
    lines,
  );
  console.log(`\nThe files that have that month's ${rows} rows take ${(needed / 1e6).toFixed(2)} MB.`);
}
