// The generated planet as one bzip2 file. Making it takes about an hour.
import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { cachePath } from "./measure.js";
import type { Planet } from "./planet.js";

const STEP_ROWS = 2_000_000;

/**
 * Each step is a stream of its own, so the file can go on where it was stopped. lbzip2 writes blocks of the same size
 * as the planet's pbzip2 does, in under half the time.
 */
export async function planetDump(planet: Planet): Promise<string> {
  const [path, draft, note] = ["planet", "draft-planet", "draft-planet-note"].map((name) =>
    cachePath(`${name}-${planet.rows}.osm.bz2`),
  );
  if (existsSync(path)) return path;
  let [next, bytes]: number[] = existsSync(note) && existsSync(draft) ? JSON.parse(readFileSync(note, "utf8")) : [1, 0];
  const file = openSync(draft, "a");
  truncateSync(draft, bytes);
  while (next <= planet.rows) {
    console.error(`generating the planet, from row ${next.toLocaleString("en")}`);
    const until = Math.min(next + STEP_ROWS, planet.rows + 1);
    const child = spawn("lbzip2", ["-9", "-c"], { stdio: ["pipe", file, "inherit"] });
    const [[code]] = await Promise.all([
      once(child, "exit"),
      pipeline(planet.xml(next, until), child.stdin as Writable),
    ]);
    if (code !== 0) throw new Error(`lbzip2 exited with code ${code}`);
    fsyncSync(file);
    [next, bytes] = [until, statSync(draft).size];
    writeFileSync(`${note}.new`, JSON.stringify([next, bytes]));
    renameSync(`${note}.new`, note);
  }
  closeSync(file);
  renameSync(draft, path);
  rmSync(note);
  return path;
}
