// Seeded mutations of good inputs. `npm run test:long` runs more, and `npm run fuzz` many more; FUZZ_SEED picks others.
import assert from "node:assert/strict";
import fc from "fast-check";
import { OsmChangesetsError } from "osm-changesets";
import { Random } from "#generators/random.js";
import { documents } from "./changesets.js";
import { LONG } from "./long.js";

const FULL_RUNS = 1500;
const RUNS = process.env.FUZZ_LONG ? 200_000 : LONG ? FULL_RUNS : 100;
const seed = Number(process.env.FUZZ_SEED ?? 1);
export const seeds = fc.sample(documents(4), { seed, numRuns: 60 }).map(({ xml }) => Buffer.from(xml));
const TOKENS = [
  ..."<>/&;#\"'= \n\r\t\0\x01-.:0139TZex",
  "&#",
  "<!--",
  "-->",
  "<![CDATA[",
  "]]>",
  "</changeset>",
  "<changeset ",
  "<tag ",
  ' id="7"',
];

function mutate(original, random) {
  let bytes = Buffer.from(original);
  for (let count = 1 + random.skewed(3); count > 0 && bytes.length > 0; count--) {
    const at = random.below(bytes.length);
    const splice = (removed, added) =>
      Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);
    const from = random.below(bytes.length);
    bytes = random.any([
      () => splice(1, [bytes[at] ^ (1 << random.below(8))]),
      () => splice(1, [random.below(256)]),
      () => splice(random.below(2), random.any(TOKENS)),
      () => splice(1 + random.skewed(40), ""),
      () => splice(0, bytes.subarray(from, from + 1 + random.skewed(60))),
    ])();
  }
  return bytes;
}

/** A result, or the message of a clear error. Anything else, such as a trap, fails the test. */
export function outcome(promise) {
  return promise.then(
    (value) => ({ value }),
    (error) => {
      if (!(error instanceof OsmChangesetsError)) throw error;
      return { error: error.message };
    },
  );
}

/** `check` returns whether the input was accepted. A fuzzer that met only one outcome would prove little. */
export async function fuzz(originals, check) {
  const random = new Random(seed);
  const seen = new Set();
  for (let run = 0; run < RUNS || (seen.size < 2 && run < FULL_RUNS); run++) {
    const index = random.below(originals.length);
    const bytes = mutate(originals[index], random);
    seen.add(
      await check(bytes, index, random).catch((error) =>
        assert.fail(`run ${run}, input ${bytes.toString("base64")}: ${error.stack}`),
      ),
    );
  }
  assert.equal(seen.size, 2);
}
