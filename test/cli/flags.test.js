import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { changeset, osm } from "../support/changesets.js";
import { converted, manifestOf, projectPath, succeed, tempFile, tempPath } from "../support/cli.js";
import { readIds, readRows } from "../support/duckdb.js";
import { LONG_ONLY } from "../support/long.js";

const at = (id, lon, lat) => changeset(id, `min_lon="${lon}" min_lat="${lat}" max_lon="${lon}" max_lat="${lat}"`);
const CAPITALS = tempFile(osm(at(1, 2.35, 48.85) + at(2, 4.35, 50.85) + at(3, 13.4, 52.5) + at(4, 12.5, 41.9)));

describe("a repeated flag", () => {
  it("adds to the lists of convert", async () => {
    const flags = "--country FR --country BE,DE --derive country --derive editor --tag-columns b,a --tag-columns a,c";
    const { out } = await converted(CAPITALS, ...flags.split(" "));
    const rows = await readRows(out);
    assert.deepEqual(
      rows.map(({ country }) => country),
      ["FR", "BE", "DE"],
    );
    assert.deepEqual(Object.keys(rows[0]).slice(-6), ["b", "a", "c", "editor", "editor_version", "country"]);
  });

  it("adds to the lists of elements [long]", LONG_ONLY, async () => {
    const [out, flags] = [tempPath(), "--types node --types way --columns id --columns tags --threads 1"];
    await succeed(["elements", projectPath("fixtures/map.osm.pbf"), out, ...flags.split(" ")]);
    assert.deepEqual(
      [manifestOf(out).files.map(({ path }) => path.split("/")[0]), Object.keys((await readRows(out))[0])],
      [
        ["type=node", "type=way"],
        ["id", "tags"],
      ],
    );
  });

  it("replaces the box of --bbox, with a warning", async () => {
    const out = tempPath();
    const { stderr } = await succeed(["convert", CAPITALS, out, "--bbox", "2,48,3,49", "--bbox", "4,50,5,51"]);
    assert.match(stderr, /^warning: --bbox 2,48,3,49 is ignored.* --area/);
    assert.deepEqual(await readIds(out), [2]);
  });
});

describe("a list whose commas PowerShell has turned into spaces", () => {
  it("is read as the list", async () => {
    const flags = ["--country", "FR BE  DE", "--bbox", "4 50 14 53", "--derive", "country editor"];
    const { out } = await converted(CAPITALS, ...flags);
    assert.deepEqual(await readIds(out), [2, 3]);
    assert.deepEqual(manifestOf(out).options.derive, ["editor", "country"]);
  });

  it("gets a warning that shows the quotes, if an item may contain a space", async () => {
    const warnings = async (keys) =>
      (await succeed(["convert", CAPITALS, tempPath(), "--quiet", "--tag-columns", keys])).stderr;
    assert.match(await warnings("comment source"), /"comment source" is read as one key.*'comment,source'\n$/);
    assert.equal(await warnings("my key, source"), "");
  });
});
