import { writeFileSync } from "node:fs";
import { Random } from "#generators/random.js";
import { cached, dumpOf } from "../inputs.js";
import { type Contender, measure, printFigures, run } from "../measure.js";
import { clearOut, converting } from "./convert.js";

export const SUITES = { area: benchArea };

const VERTICES = 100_000;
/** The area holds few of the generated changesets in one case, and about half of them in the other. */
const PLACES = { country: [0, 40, 16, 56], continent: [-170, -75, 170, 85] };

/** `--area` beside `--bbox` with a box that keeps about as many rows. `only` names one of the places. */
async function benchArea(size = "2000000", rounds = "5", only = ""): Promise<void> {
  const dump = await dumpOf(Number(size));
  for (const [place, bounds] of Object.entries(PLACES)) {
    if (only !== "" && only !== place) continue;
    const ring = coastline(bounds);
    const file = await cached(`area-${place}.geojson`, (draft) =>
      writeFileSync(draft, JSON.stringify({ type: "Polygon", coordinates: [ring] })),
    );
    const contenders = [
      counted("`--bbox`", converting(dump, "--threads", "2", `--bbox=${scaled(bounds, BOX_SCALE)}`)),
      counted("`--area`", converting(dump, "--threads", "2", "--area", file)),
    ];
    const figures = measure(contenders, Number(rounds));
    const title = `${Number(size).toLocaleString("en")} generated changesets, and a generated ${place}`;
    printFigures(`${title} of ${VERTICES.toLocaleString("en")} vertices`, figures, figures[0]);
  }
}

/** Runs it once, to put the number of rows into its name. */
function counted(name: string, contender: Contender): Contender {
  clearOut();
  const { rows } = JSON.parse(run([...contender.command, "--json"]));
  return { ...contender, name: `${name}, which keeps ${rows.toLocaleString("en")} rows` };
}

/** The coastline's average distance from the centre, as a share of the distance to its bounds. */
const RADIUS = 0.7;
/** A box of this size has the same surface as the coastline encloses. */
const BOX_SCALE = (RADIUS * Math.sqrt(Math.PI)) / 2;

/** A ring with bays of every size: each wave is twice as short as the one before, and somewhat lower. */
function coastline(bounds: number[]): number[][] {
  const random = new Random(1);
  const phases = Array.from({ length: 13 }, () => 2 * Math.PI * random.next());
  const ring = Array.from({ length: VERTICES }, (_, index) => {
    const angle = (2 * Math.PI * index) / VERTICES;
    const waves = phases.map((phase, octave) => 0.08 * 0.7 ** octave * Math.sin(3 * 2 ** octave * angle + phase));
    const radius = waves.reduce((sum, wave) => sum + wave, RADIUS);
    return pointIn(bounds, radius * Math.cos(angle), radius * Math.sin(angle));
  });
  return [...ring, ring[0]];
}

function scaled(bounds: number[], scale: number): number[] {
  return [...pointIn(bounds, -scale, -scale), ...pointIn(bounds, scale, scale)];
}

/** `x` and `y` run from -1 to 1 across the bounds. */
function pointIn([west, south, east, north]: number[], x: number, y: number): number[] {
  const point = [west + ((x + 1) * (east - west)) / 2, south + ((y + 1) * (north - south)) / 2];
  return point.map((degrees) => Number(degrees.toFixed(7)));
}
