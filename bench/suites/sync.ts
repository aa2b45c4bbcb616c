import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, rmSync } from "node:fs";
import { buildCommit } from "../earlier.js";
import { writeFeed } from "../feed.js";
import { cached, dumpOf } from "../inputs.js";
import { cachePath, expectSameRows, measure, ours, printFigures, projectPath, run } from "../measure.js";

export const SUITES = { idle: benchIdle, feed: benchFeed };

/** The generated feed's time is far from the machine's. */
const PATIENT = ["--max-age", "9999w", "--refresh", "never"];

function feedOf(files: number, rows: number): Promise<string> {
  // A generated dump skips some ids, so its last one is above its count.
  return cached(`feed-${files}-after-${rows}`, (draft) => writeFeed(draft, files, 2 * rows, []));
}

/** A run of `sync` that finds nothing new, beside the same at `commit`. */
async function benchIdle(commit: string, ...[size = "10000000"]: string[]): Promise<void> {
  const [rows, atCommit, out] = [Number(size), await buildCommit(commit), cachePath(`idle-${size}`)];
  run(ours("sync", out, "--dump", await dumpOf(rows), "--feed", await feedOf(10, rows), ...PATIENT));
  const now = { name: "sync", command: ours("sync", out, ...PATIENT) };
  const figures = measure([now, atCommit(now)], 15);
  printFigures(`An idle run on ${rows.toLocaleString("en")} generated changesets`, figures, figures[1]);
}

/** 600 files of a feed in which every response takes 100 ms, behind a redirect. */
async function benchFeed(commit: string): Promise<void> {
  const [rows, atCommit, base] = [200_000, await buildCommit(commit), cachePath("feed-base")];
  run(ours("convert", await dumpOf(rows), base, "--ids-per-file", "250000"));
  const server = spawn(process.execPath, [projectPath("bench/dist/feed-server.js"), await feedOf(600, rows), "100"]);
  try {
    const feed = String(await once(server.stdout, "data")).trim();
    const outs = ["feed-now", "feed-earlier"].map(cachePath);
    const [now, earlier] = outs.map((out) => ({
      name: "sync",
      command: ours("sync", out, "--feed", feed, ...PATIENT),
      prepare(): void {
        rmSync(out, { recursive: true, force: true });
        cpSync(base, out, { recursive: true });
      },
    }));
    const figures = measure([now, atCommit(earlier)]);
    expectSameRows(outs[0], outs[1]);
    printFigures("600 files of generated feed, at 100 ms for each answer", figures, figures[1]);
  } finally {
    server.kill();
  }
}
