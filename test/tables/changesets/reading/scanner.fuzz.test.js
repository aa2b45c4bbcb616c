import assert from "node:assert/strict";
import { it } from "node:test";
import { fuzz, outcome, seeds } from "../../../support/fuzz.js";
import { readByReference, readFast } from "../../../support/in-process.js";

it("the scanner gives the reference engine's rows, or its error [long]", () =>
  fuzz(seeds, async (bytes, _, random) => {
    const fast = await outcome(readFast(bytes, 50 + random.skewed(9000)).then(({ rows }) => rows));
    assert.deepEqual(fast, await outcome(readByReference(bytes)));
    return "value" in fast;
  }));
