// The polygons of an Osmosis polygon filter file (.poly).
//
// The first line names the file. Each ring is a line with its name, a line for each vertex, and END. Another END closes
// the file. A ring whose name starts with "!" is subtracted from all the rings before it.
import { failure } from "../../../base/errors.js";
import { abbreviate, formatCount } from "../../../base/text.js";
import { type Bounds, boundsOfRing, intersect, type Polygon, type Ring, vertexCount } from "./polygons.js";
import { checkVertexCount, type Position, toRing } from "./rings.js";

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?`;
const VERTEX = new RegExp(String.raw`^(${NUMBER})\s+(${NUMBER})$`);
/** Far more than any real file has. Each hole is compared with each ring before it. */
const MAX_RINGS = 20_000;

/** Whether one of the first lines is a vertex, or the last is END. Neither can be a line of JSON. */
export function looksLikePoly(text: string): boolean {
  return firstLines(text).some((line) => VERTEX.test(line)) || /(^|\s)END$/.test(text.trimEnd().slice(-4));
}

function firstLines(text: string): string[] {
  const lines = text.slice(0, 4096).split(/[\r\n]/);
  return lines
    .map((line) => line.trim())
    .filter(Boolean)
    .slice(0, 3);
}

export function polygonsOfPoly(text: string): Polygon[] {
  const outers: { polygon: Polygon; bounds: Bounds }[] = [];
  let [rings, vertices] = [0, 0];
  for (const { isHole, ring, line } of ringsIn(text)) {
    if (++rings > MAX_RINGS) throw invalid(line, `a .poly file may have at most ${formatCount(MAX_RINGS)} rings`);
    if (isHole && outers.length === 0) throw invalid(line, "a hole comes before the ring that it is cut from");
    const bounds = boundsOfRing(ring);
    const owners = isHole ? outers.filter((outer) => intersect(outer.bounds, bounds)) : [];
    for (const { polygon } of owners) polygon.push(ring);
    if (!isHole) outers.push({ polygon: [ring], bounds });
    vertices += vertexCount([ring]) * (isHole ? owners.length : 1);
    checkVertexCount(vertices);
  }
  return outers.map(({ polygon }) => polygon);
}

function* ringsIn(text: string): Generator<{ isHole: boolean; ring: Ring; line: number }> {
  const hasTitle = !VERTEX.test(firstLines(text)[1] ?? "");
  let expected: "title" | "name" | "vertex" | "nothing" = hasTitle ? "title" : "name";
  let section = { isHole: false, line: 0, positions: [] as Position[] };
  let line = 0;
  for (const [, untrimmed] of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    const content = untrimmed.trim();
    line++;
    if (content === "") continue;
    if (expected === "nothing") throw invalid(line, `"${abbreviate(content)}" comes after the END of the file`);
    const vertex = VERTEX.exec(content);
    if (expected === "title") expected = "name";
    else if (expected === "name") {
      if (vertex) throw invalid(line, "expected the name of a ring, but found a vertex");
      expected = content === "END" ? "nothing" : "vertex";
      section = { isHole: content.startsWith("!"), line, positions: [] };
    } else if (vertex) {
      checkVertexCount(section.positions.push([Number(vertex[1]), Number(vertex[2])]) - 1);
    } else if (content === "END") {
      const ring = toRing(section.positions);
      if (ring) yield { isHole: section.isHole, ring, line: section.line };
      expected = "name";
    } else throw invalid(line, `expected a longitude and a latitude, or END, but found "${abbreviate(content)}"`);
  }
  if (expected !== "nothing") throw failure("input", "the last END is missing, so the file is probably incomplete");
}

function invalid(line: number, problem: string): Error {
  return failure("input", `line ${line}: ${problem}`);
}
