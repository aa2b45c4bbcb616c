// The map of activity: cells over Natural Earth's countries, with longitude and latitude as its axes.
import { geoProjection } from "d3-geo";
import { formatCount, plural } from "../../../base/text.js";
import type { Area } from "../../../tables/changesets/area/stored.js";
import { lonScaleOf } from "../grid.js";
import type { ActivityMap, Grid } from "../types.js";
import { areaPath } from "./area-outline.js";
import { card, html, legend, type Markup, numbers } from "./html.js";
import { outlineOf } from "./outline.js";
import { degrees, distance } from "./words.js";

const WIDTH = 1000;
const SHADES = 5;
/** The counts at which the shades start. */
const SCALES = [
  [1, 2, 5, 10, 20],
  [1, 3, 10, 30, 100],
  [1, 5, 20, 100, 500],
  [1, 10, 100, 1000, 10_000],
  [1, 100, 1000, 10_000, 100_000],
];
const TABLE_ROWS = 100;
const METERS_PER_DEGREE = 111_195;
/** At zoom 0, a web map draws the whole world this many pixels wide. */
const TILE_PIXELS = 256;
const LINE_STEPS = [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60];

export function mapCard(map: ActivityMap, area: Area | undefined): Markup {
  const { cells, cellDegrees, outside, unplaced } = map;
  const omitted = [
    ...(unplaced > 0 ? [`${plural(unplaced, "changeset")} with no box or one over a degree across`] : []),
    ...(outside > 0 ? [`${plural(outside, "changeset")} beyond the map`] : []),
  ];
  const sides = [metersAcross(map.bounds), METERS_PER_DEGREE].map((perDegree) => distance(perDegree * cellDegrees));
  const size = `about ${[...new Set(sides)].join(" × ")}`;
  const note = `Changesets by the centre of their box, in cells of ${size}.${omitted.length > 0 ? ` Not shown: ${omitted.join(", and ")}.` : ""}`;
  const shades = shadesFor(cells[0]?.changesets ?? 1);
  const rows = cells
    .slice(0, TABLE_ROWS)
    .map(({ west, south, changesets }) => [
      `${degrees(south, "lat")} ${degrees(west, "lon")}`,
      formatCount(changesets),
    ]);
  const rest = cells.slice(TABLE_ROWS);
  if (rest.length > 0)
    rows.push([plural(rest.length, "other cell"), formatCount(rest.reduce((sum, cell) => sum + cell.changesets, 0))]);
  return card(
    "map",
    "Where people mapped",
    note,
    legend(shades),
    drawMap(map, shades, area),
    html`<p class="note"><a href="${linkTo(map.bounds)}" rel="noreferrer">See this place on openstreetmap.org</a></p>`,
    numbers(["Cell's south-west corner", "Changesets"], rows),
  );
}

/** The length of a degree of longitude in the middle of the map. */
function metersAcross([, south, , north]: Grid["bounds"]): number {
  return METERS_PER_DEGREE * Math.cos((((south + north) / 2) * Math.PI) / 180);
}

function linkTo([west, south, east, north]: Grid["bounds"]): string {
  const zoom = Math.round(Math.log2((360 / (east - west)) * (WIDTH / TILE_PIXELS)));
  const [lat, lon] = [(south + north) / 2, (((west + east) / 2 + 180) % 360) - 180];
  return `https://www.openstreetmap.org/#map=${zoom}/${lat.toFixed(5)}/${lon.toFixed(5)}`;
}

/** A round length, in the top right corner. On a map that is tall enough for the scale to vary, it names its latitude. */
function scaleBar(bounds: Grid["bounds"]): Markup {
  const [west, south, east, north] = bounds;
  const perPixel = (metersAcross(bounds) * (east - west)) / WIDTH;
  const most = (perPixel * WIDTH) / 5;
  const power = 10 ** Math.floor(Math.log10(most));
  const meters = power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
  const where = north - south > 10 ? ` at ${degrees(Math.round((south + north) / 2), "lat")}` : "";
  return html`<path class="scale" d="M${WIDTH - 16} 12v8h-${(meters / perPixel).toFixed(1)}v-8"/>
<text x="${WIDTH - 16}" y="20" dy="1.2em" text-anchor="end">${distance(meters)}${where}</text>`;
}

interface Shade {
  name: string;
  colour: string;
  from: number;
  to: number;
}

/** Uses the widest scale whose top class is reached, or else the narrowest scale. */
function shadesFor(highest: number): Shade[] {
  const scale = SCALES.findLast((each) => each[SHADES - 1] <= highest) ?? SCALES[0];
  const starts = scale.filter((start) => start <= highest);
  return starts.map((from, index) => {
    const to = (starts[index + 1] ?? highest + 1) - 1;
    const name = from === to ? formatCount(from) : `${formatCount(from)}–${formatCount(to)}`;
    return { name, colour: `var(--shade-${index + 1 + SHADES - starts.length})`, from, to };
  });
}

function drawMap(map: ActivityMap, shades: Shade[], area: Area | undefined): Markup {
  const { bounds, cellDegrees, cells } = map;
  const [west, south, east, north] = bounds;
  const perLon = WIDTH / (east - west);
  const perLat = perLon / lonScaleOf(south, north);
  const height = Math.round((north - south) * perLat);
  const xOf = (lon: number): number => ((lon < west ? lon + 360 : lon) - west) * perLon;
  const yOf = (lat: number): number => (north - lat) * perLat;
  const projection = geoProjection((lon, lat) => [lon * perLon, lat * perLat])
    .scale(180 / Math.PI)
    .rotate([-(west + east) / 2, 0])
    .translate([WIDTH / 2, yOf(0)])
    .clipExtent([
      [-2, -2],
      [WIDTH + 2, height + 2],
    ]);

  // A little overlap, so that rounding leaves no seams.
  const [across, down] = [perLon, perLat].map((scale) => (cellDegrees * scale + 0.2).toFixed(1));
  const square = `h${across}v${down}h-${across}z`;
  const layers = shades.map(({ colour, from, to }) => {
    const path = cells
      .filter(({ changesets }) => from <= changesets && changesets <= to)
      .map((cell) => `M${xOf(cell.west).toFixed(1)} ${yOf(cell.south + cellDegrees).toFixed(1)}${square}`);
    return html`<path fill="${colour}" d="${path.join("")}"/>`;
  });
  const meridians = linesBetween(west, east, 7).map((lon) => ({ x: Math.round(xOf(lon)), label: degrees(lon, "lon") }));
  const parallels = linesBetween(south, north, 5).map((lat) => ({
    y: Math.round(yOf(lat)),
    label: degrees(lat, "lat"),
  }));
  const { land, borders } = outlineOf(projection, bounds);
  return html`<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="Map of changesets">
<path class="land" d="${land}"/>
<path class="lines" d="${meridians.map(({ x }) => `M${x} 0V${height}`)}${parallels.map(({ y }) => `M0 ${y}H${WIDTH}`)}"/>
${layers}<path class="borders" d="${borders}"/>${area !== undefined && html`<path class="area" d="${areaPath(area, projection)}"/>`}
${meridians.map(({ x, label }) => html`<text x="${x}" y="${height}" dy="-.4em" text-anchor="middle">${label}</text>`)}
${parallels.map(({ y, label }) => html`<text x="6" y="${y}" dy=".35em">${label}</text>`)}${scaleBar(bounds)}</svg>`;
}

/** At round degrees, and not so near an edge that their labels would be cut or meet. */
function linesBetween(from: number, to: number, most: number): number[] {
  const step = LINE_STEPS.find((each) => to - from <= each * most) ?? 60;
  const margin = (to - from) / 10;
  const first = Math.ceil((from + margin) / step);
  return Array.from({ length: Math.floor((to - margin) / step) - first + 1 }, (_, index) => (first + index) * step);
}
