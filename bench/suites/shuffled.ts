import { changesetXml, generateDump } from "#generators/dump.js";
import { Random } from "#generators/random.js";
import { cached, pipeThrough } from "../inputs.js";
import { type Contender, measure, printFigures } from "../measure.js";
import { Planet } from "../planet.js";
import { converting } from "./convert.js";

export const SUITES = { shuffled: benchShuffled };

/** Ids in random order, at one size and at ten times that. */
async function benchShuffled(size = "300000"): Promise<void> {
  const contenders: Contender[] = [];
  for (const rows of [Number(size), 10 * Number(size)]) {
    const input = await cached(`shuffled-${rows}.osm`, (draft) => pipeThrough(shuffled(rows), 'cat > "$0"', draft));
    contenders.push({ ...converting(input, "--threads", "2"), name: `${rows.toLocaleString("en")} rows` });
  }
  const figures = measure(contenders);
  printFigures("Generated changesets in random order, as plain XML", figures, figures[0]);
}

function* shuffled(rows: number): Generator<string> {
  const [planet, random, frame] = [new Planet(rows), new Random(5), [...generateDump(0)]];
  const ids = Uint32Array.from({ length: rows }, (_, index) => index + 1);
  yield* frame.slice(0, -1);
  for (let left = rows; left > 0; left--) {
    const at = random.below(left);
    yield changesetXml(planet.changeset(ids[at]), Infinity);
    ids[at] = ids[left - 1];
  }
  yield* frame.slice(-1);
}
