import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { convert } from "osm-changesets";
import { changeset, osm } from "../support/changesets.js";
import { manifestOf, run, snapshot, tempFile, tempPath } from "../support/cli.js";
import { LONG_ONLY } from "../support/long.js";

const dumpOf = (rows, day = 2) =>
  tempFile(
    osm(Array.from({ length: rows }, (_, id) => changeset(id)).join(""), ` timestamp="2026-01-0${day}T00:00:00Z"`),
  );

async function large() {
  const out = tempPath();
  await convert(dumpOf(1500), out, { threads: 1 });
  return out;
}

describe("replacing a dataset", () => {
  it("with a smaller or older one gives a warning, with the old count and time", async () => {
    const out = await large();
    const warningsOf = async (input) => (await convert(input, out, { threads: 1 })).warnings.join();
    assert.equal(await warningsOf(dumpOf(1500, 3)), "");
    assert.match(
      await warningsOf(dumpOf(1600, 1)),
      /had 1,500 rows up to 2026-01-03T00:00:00Z, and the new one has 1,600 rows up to 2026-01-01/,
    );
    assert.match(await warningsOf(dumpOf(0, 4)), /had 1,600 rows .* has 0 rows/);
  });

  it("with under half the rows asks a person at a terminal, and never a script [long]", LONG_ONLY, async () => {
    const out = await large();
    const before = snapshot(out);
    const atTerminal = (rows, input, ...flags) =>
      run(["convert", dumpOf(rows), out, ...flags], { preload: "terminal.js", input });
    for (const answer of ["n\n", ""]) {
      const { code, stderr } = await atTerminal(749, answer);
      assert.match(
        stderr,
        /has 1,500 rows up to 2026-01-02T00:00:00Z\. Replace that with 749 rows.*\[y\/N\] .*is unchanged/s,
      );
      assert.deepEqual([code, snapshot(out)], [1, before]);
    }
    assert.deepEqual([(await atTerminal(749, "Y\n")).code, manifestOf(out).rows], [0, 749]);
    const unasked = [
      await atTerminal(375, "n\n"),
      await atTerminal(100, "n\n", "--overwrite"),
      await atTerminal(30, "n\n", "--quiet"),
      await atTerminal(10, "n\n", "--json"),
      await run(["convert", dumpOf(1), out]),
    ];
    assert.deepEqual(
      unasked.map(({ code, stderr }) => [code, stderr.includes("[y/N]")]),
      Array(5).fill([0, false]),
    );
  });
});
