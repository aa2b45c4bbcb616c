import { statSync } from "node:fs";
import { instant } from "#generators/dump.js";
import { Random, times } from "#generators/random.js";
import { cached, pipeThrough } from "../inputs.js";
import { type Contender, measure, megabytes, ours, printFigures } from "../measure.js";
import { clearOut, OUT } from "./convert.js";

export const SUITES = { elements: benchElements };

const KEYS = "building highway name source addr:street addr:housenumber natural surface landuse amenity".split(" ");

/** A map in osmium's OPL format, with the planet's shares of the three types. Neighbours share a changeset and a place. */
function* generateMap(count: number): Generator<string> {
  const random = new Random(4);
  const [nodes, ways] = [count * 0.895, count * 0.104].map(Math.round);
  const tags = (most: number): string =>
    `T${KEYS.filter((_, index) => random.chance(most / 2 / (index + 1)))
      .map((key) => `${key}=value${random.skewed(50_000)}`)
      .join(",")}`;
  let [edit, lon, lat] = ["", 0, 0];
  function metadata(): string {
    if (edit === "" || random.chance(0.1)) {
      const uid = 1 + random.skewed(1e6);
      edit = `c${1 + random.below(1e8)} t${instant(1.2e9 + random.below(5e8))} i${uid} umapper${uid}`;
      [lon, lat] = [5 + random.next() * 10, 45 + random.next() * 10];
    }
    return `v${1 + random.skewed(4)} ${edit}`;
  }
  const idOf = (index: number): number => 1 + index * 400;
  for (let node = 0; node < nodes; node++) {
    const start = `n${idOf(node)} ${metadata()} ${random.chance(0.03) ? tags(2) : "T"}`;
    yield `${start} x${(lon + random.next() / 500).toFixed(7)} y${(lat + random.next() / 500).toFixed(7)}\n`;
  }
  for (let way = 0; way < ways; way++) {
    const first = Math.floor((way * (nodes - 60)) / ways);
    const refs = times(
      4 + random.skewed(25),
      (index) => `n${idOf(random.chance(0.05) ? random.below(nodes) : first + index)}`,
    );
    yield `w${idOf(way)} ${metadata()} ${tags(2)} N${refs.join(",")}\n`;
  }
  for (let relation = 0; relation < count - nodes - ways; relation++) {
    const members = times(
      1 + random.skewed(40),
      () => `w${idOf(random.below(ways))}@${random.any(["outer", "inner", ""])}`,
    );
    yield `r${idOf(relation)} ${metadata()} ${tags(2)} M${members.join(",")}\n`;
  }
}

export function mapOf(count: number): Promise<string> {
  return cached(`map-${count}.osm.pbf`, (draft) => pipeThrough(generateMap(count), 'osmium cat -F opl -o "$0"', draft));
}

async function benchElements(): Promise<void> {
  const [large, small] = [await mapOf(20e6), await mapOf(2e6)];
  const converting = (name: string, input: string, ...flags: string[]): Contender => ({
    name,
    command: ours("elements", input, OUT, "--threads", "2", ...flags),
    prepare: clearOut,
  });
  const figures = measure([
    converting("`elements`", large),
    { name: "`osmium cat -f opl`", command: ["osmium", "cat", "-f", "opl", large] },
    converting("`elements --geometry`", large, "--geometry"),
    converting("`elements`, a tenth of the size", small),
    converting("`elements --geometry`, a tenth", small, "--geometry"),
    converting("`elements --shard 0/1`, one thread", large, "--shard", "0/1", "--threads", "1"),
    // It merges what the line above has staged.
    { name: "`merge-shards`", command: ours("merge-shards", OUT) },
  ]);
  printFigures(`20,000,000 generated elements (${megabytes(statSync(large).size)})`, figures, figures[1]);
}
