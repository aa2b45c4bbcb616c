import assert from "node:assert/strict";
import { it } from "node:test";
import { UploadMaker } from "#generators/diffs.js";
import { times } from "#generators/random.js";
import { chunksOf } from "../../../dist/base/chunks.js";
import { DiffReader } from "../../../dist/tables/edits/read.js";
import { DEFAULT_KEYS } from "../../../dist/tables/edits/table.js";
import { diffXml, MIDNIGHT, SPELLINGS } from "../../support/diffs.js";
import { fuzz, outcome } from "../../support/fuzz.js";

const ALWAYS = { since: -Infinity, until: Infinity };
const [fast, reference] = [true, false].map((usesScanner) => new DiffReader(DEFAULT_KEYS, usesScanner));
const maker = new UploadMaker(3);
const spellings = Object.values(SPELLINGS);
const seeds = times(40, (index) => {
  const elements = times(2, (at) => maker.upload(5 + at, MIDNIGHT + at, 2)).flat();
  const short = elements.map((element) => ({ ...element, refs: element.refs.slice(0, 6) }));
  return Buffer.from(spellings[index % spellings.length](diffXml(short)));
});

async function* inChunks(bytes, size) {
  yield* chunksOf(bytes, size);
}

it("the scanner of map diffs gives the rows that sax gives, or its error [long]", () =>
  fuzz(seeds, async (bytes, _, random) => {
    // The first bytes are read as one chunk, so a long comment moves the other chunks' ends into the elements.
    const padded = Buffer.from(bytes.toString("latin1").replace("?>", `?><!--${" ".repeat(4096)}-->`), "latin1");
    const size = 50 + random.skewed(9000);
    const read = (reader) => outcome(reader.stream(inChunks(padded, size), "in.osc", ALWAYS));
    const scanned = await read(fast);
    assert.deepEqual(scanned, await read(reference));
    return "value" in scanned;
  }));
