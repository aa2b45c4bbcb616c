// Most tests call `main` in their own process. These check that its result reaches a shell.
import assert from "node:assert/strict";
import { it } from "node:test";
import { changeset, osm } from "../support/changesets.js";
import { OWN_PROCESS, refuse, succeed, tempFile, tempPath } from "../support/cli.js";
import { serve } from "../support/server.js";

it("exits with 0 when it is done, and prints only data on standard output", async () => {
  const { stdout, stderr } = await succeed(["convert", tempFile(osm(changeset(1))), tempPath(), "--json"], OWN_PROCESS);
  assert.deepEqual([JSON.parse(stdout).rows, stderr], [1, ""]);
});

it("exits with 1 after a failure", () => refuse(["convert", "missing.osm", tempPath()], 1, /cannot read/, OWN_PROCESS));

it("exits with 2 after wrong usage", () => refuse(["convert", "--colour"], 2, /unknown option/, OWN_PROCESS));

it("exits with 75 if a later run may succeed", async (context) => {
  const { url } = await serve(context, (_, response) => response.writeHead(503).end());
  await refuse(["convert", url, tempPath(), "--retries", "0"], 75, /503/, OWN_PROCESS);
});
