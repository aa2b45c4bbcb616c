// The polygons of an Osmosis polygon filter file (.poly).
//
// The first line names the file. Each ring is a line with its name, a line for each vertex, and END. Another END closes
// the file, and another file may follow. A ring whose name starts with "!" is a hole.
import { failure } from "../../../base/errors.js";
import { abbreviate, formatCount } from "../../../base/text.js";
import { PointLocator } from "./locator.js";
import { type Bounds, boundsOfRing, contains, intersect, type Polygon, vertexCount } from "./polygons.js";
import { checkVertexCount, type Position, toRing } from "./rings.js";

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?`;
/** A third number is a height. */
const VERTEX = new RegExp(String.raw`^(${NUMBER})\s+(${NUMBER})(?:\s+${NUMBER})?$`);
/** Far more than any real file has. Each hole is compared with each outer ring. */
const MAX_RINGS = 20_000;

interface Section {
  /** The ring, followed by the holes that are cut from it. */
  polygon: Polygon;
  bounds: Bounds;
  isHole: boolean;
  line: number;
  /** Counts the files that were joined. */
  file: number;
  /** Of the ring alone. It is built when it is first needed. */
  locator?: PointLocator;
}

/** Whether one of the first lines is a vertex, or the last is END. Neither can be a line of JSON. */
export function looksLikePoly(text: string): boolean {
  const start = text.slice(0, 4096).trim();
  const firstLines = start.split(/\s*[\r\n]\s*/, 3);
  return firstLines.some((line) => VERTEX.test(line)) || /(^|\s)END$/.test(text.trimEnd().slice(-4));
}

export function polygonsOfPoly(text: string): Polygon[] {
  const sections = sectionsIn(text);
  const outers = sections.filter(({ isHole }) => !isHole);
  let vertices = vertexCount(outers.map(({ polygon }) => polygon[0]));
  for (const hole of sections.filter(({ isHole }) => isHole)) {
    for (const { polygon } of ownersOf(hole, outers)) {
      polygon.push(hole.polygon[0]);
      vertices += vertexCount(hole.polygon);
    }
    checkVertexCount(vertices, ".poly");
  }
  return outers.map(({ polygon }) => polygon);
}

/**
 * A hole is cut from the rings before it in its own file. If none of those surrounds it, it is listed too early, and is
 * also cut from the later rings, except for islands within it.
 */
function ownersOf(hole: Section, outers: Section[]): Section[] {
  const touched = outers.filter(({ bounds }) => intersect(bounds, hole.bounds));
  const inFile = touched.filter(({ file }) => file === hole.file);
  const candidates = inFile.length > 0 ? inFile : touched;
  const earlier = candidates.filter(({ line }) => line < hole.line);
  const later = candidates.filter(({ line, bounds }) => line > hole.line && !contains(hole.bounds, bounds));
  const isEarly = later.length > 0 && !earlier.some((outer) => surrounds(outer, hole));
  return isEarly ? [...earlier, ...later] : earlier;
}

function surrounds(outer: Section, { polygon: [ring], bounds }: Section): boolean {
  if (!contains(outer.bounds, bounds)) return false;
  outer.locator ??= new PointLocator([[outer.polygon[0]]]);
  for (let at = 0; at < ring.length; at += 2) if (!outer.locator.covers(ring[at], ring[at + 1])) return false;
  return true;
}

function sectionsIn(text: string): Section[] {
  const sections: Section[] = [];
  /** The lines since the last END that are no vertex: a ring's name, and before that a file's name if one starts here. */
  let names: string[] = [];
  let positions: Position[] = [];
  let [line, file, vertices, isInFile] = [0, 0, 0, false];
  for (const [, untrimmed] of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    const content = untrimmed.trim();
    line++;
    if (content === "") continue;
    const vertex = VERTEX.exec(content);
    if (vertex && names.length > 0) {
      positions.push([Number(vertex[1]), Number(vertex[2])]);
      checkVertexCount(vertices + positions.length - 1, ".poly");
    } else if (content === "END") {
      const ring = toRing(positions, ".poly");
      if (ring) {
        const isHole = names[names.length - 1].startsWith("!");
        if (sections.push({ polygon: [ring], bounds: boundsOfRing(ring), isHole, line, file }) > MAX_RINGS)
          throw invalid(line, `a .poly file may have at most ${formatCount(MAX_RINGS)} rings`);
        vertices += vertexCount([ring]);
      }
      isInFile = positions.length > 0 || names.length > (isInFile ? 0 : 1);
      [names, positions] = [[], []];
      if (!isInFile) file++;
    } else if (vertex && isInFile) throw invalid(line, "expected the name of a ring, but found a vertex");
    else if (positions.length === 0 && names.length < (isInFile ? 1 : 2)) names.push(content);
    else if (positions.length === 0 && names.length === 1 && names[0].startsWith("END")) {
      // A file without a final line break was joined to the next, so its END and the next file's name share a line.
      [file, isInFile] = [file + 1, false];
      names.push(content);
    } else throw invalid(line, `expected a longitude and a latitude, or END, but found "${abbreviate(content)}"`);
  }
  if (isInFile || names.length > 0)
    throw failure("input", "the last END is missing, so the file is probably incomplete");
  return sections;
}

function invalid(line: number, problem: string): Error {
  return failure("input", `line ${line}: ${problem}`);
}
