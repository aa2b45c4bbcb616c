import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import "./aws.js";
import { callMain } from "./call-main.js";
import "./shared-workers.js";

export const projectPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const BIN = projectPath("bin/osm-changesets.js");
export const SAMPLE = projectPath("fixtures/sample.osm.bz2");

// A proxy of the developer's must not come between a test and its own server.
for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) delete process.env[name];
// No test needs them, and Node would parse them at every start.
delete process.env.NODE_EXTRA_CA_CERTS;

const root = mkdtempSync(join(tmpdir(), "osm-changesets-"));
process.on("exit", () => rmSync(root, { recursive: true, force: true }));
let counter = 0;
process.env.XDG_CACHE_HOME = join(root, "cache");

/** A path that does not exist yet, in a folder that does. */
export function tempPath(name = "out") {
  const folder = join(root, String(counter++));
  mkdirSync(folder);
  return join(folder, name);
}

export function writeAt(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

export const tempFile = (content, name = "in.osm") => writeAt(tempPath(name), content);

/** Starts the real command. `preload` names a module of this folder to load before it. */
export function start(args, { env, preload, cwd } = {}) {
  const flags = preload ? ["--import", pathToFileURL(projectPath(`test/support/${preload}`)).href] : [];
  const child = spawn(process.execPath, [...flags, BIN, ...args], { env: { ...process.env, ...env }, cwd });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {});
  const done = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal, ...output })));
  return { child, done };
}

/**
 * Runs the command to its end. It runs in this process, which is many times quicker, unless it reads standard input
 * or has `options`: any of `input`, `env`, `cwd` and `preload`, or just `OWN_PROCESS`.
 */
export function run(args, options) {
  if (!options && !args.includes("-")) return callMain(args);
  const { child, done } = start(args, options);
  child.stdin.end(options?.input);
  return done;
}

export const OWN_PROCESS = {};

export async function succeed(args, options) {
  const result = await run(args, options);
  assert.equal(result.code, 0, result.stderr);
  return result;
}

export async function runJson(args, options) {
  return JSON.parse((await succeed([...args, "--json"], options)).stdout);
}

/** Expects a refusal that says `pattern`, with nothing on stdout and no stack trace. */
export async function refuse(args, code, pattern, options) {
  const result = await run(args, options);
  assert.match(result.stderr, pattern);
  assert.doesNotMatch(result.stderr, /^\s+at |not expected/m);
  assert.deepEqual({ code: result.code, stdout: result.stdout }, { code, stdout: "" });
  return result;
}

/** Converts into a new folder, and returns that with the summary. */
export async function converted(input, ...flags) {
  const out = tempPath();
  return { out, summary: await runJson(["convert", ...[input].flat(), out, ...flags]) };
}

export const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, "_manifest.json"), "utf8"));

export function editManifest(folder, edit) {
  const manifest = manifestOf(folder);
  edit(manifest);
  writeFileSync(join(folder, "_manifest.json"), JSON.stringify(manifest));
}

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** The paths of everything in a folder, with `/` on every system, as a manifest has them. */
export const pathsBelow = (folder) => readdirSync(folder, { recursive: true }).map((path) => path.replaceAll(sep, "/"));

/** Everything in a folder, hidden or not: each file's checksum, by path. */
export function snapshot(folder, pattern = /./) {
  const paths = pathsBelow(folder).filter((path) => pattern.test(path));
  const contentOf = (path) => (statSync(path).isFile() ? sha256(readFileSync(path)) : "folder");
  return Object.fromEntries(paths.sort().map((path) => [path, contentOf(join(folder, path))]));
}

export const parquetSnapshot = (folder) => snapshot(folder, /\.parquet$/);

export function readJsonLines(text) {
  return String(text)
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

export async function waitUntil(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 2000, `never happened: ${condition}`);
    await sleep(10);
  }
}
