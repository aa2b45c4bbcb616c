// Reads the files of `--area`. The format is detected from the content.
import { failure, inFile, messageOf } from "../../../base/errors.js";
import { formatBytes, formatCount } from "../../../base/text.js";
import { sniffTextEncoding } from "../../../formats/text/encoding.js";
import { redactLocation, type SourceOptions } from "../../../storage/source.js";
import { readUpTo } from "../../../storage/text-file.js";
import { createArea } from "./create.js";
import { polygonsOfGeoJson } from "./geojson.js";
import { looksLikePoly, polygonsOfPoly } from "./poly.js";
import { type Polygon, vertexCount } from "./polygons.js";
import { ADVICE, type AreaFormat, checkVertexCount, REPROJECT } from "./rings.js";
import type { Area } from "./stored.js";

const MAX_FILE_BYTES = 50_000_000;
const MAX_DEPTH = 64;
const MAX_BRACKETS = 5_000_000;

/** The union of the given areas. Each is a path, a URL or a GeoJSON object. */
export async function readArea(given: readonly (string | object)[], access: SourceOptions): Promise<Area> {
  let polygons: Polygon[] = [];
  for (const each of given) {
    const bytes = typeof each === "string" ? await readFile(each, access) : undefined;
    try {
      const found = bytes ? polygonsOfFile(bytes) : polygonsOfGeoJson(each);
      if (found.length === 0) throw failure("input", "it has no polygon with three or more vertices");
      polygons = polygons.concat(found);
      checkVertexCount(vertexCount(polygons.flat()), formatByName(each));
    } catch (error) {
      throw inFile(error, typeof each === "string" ? redactLocation(each) : "the area");
    }
  }
  return createArea(polygons);
}

async function readFile(location: string, access: SourceOptions): Promise<Buffer> {
  const bytes = await readUpTo(MAX_FILE_BYTES, location, access);
  if (bytes) return bytes;
  const problem = `it is larger than ${formatBytes(MAX_FILE_BYTES)}, which is the limit for an area`;
  throw inFile(failure("input", problem, ADVICE[formatByName(location)].simplify), redactLocation(location));
}

/** Only for advice, where the content is not at hand. */
function formatByName(given: string | object): AreaFormat {
  return typeof given === "string" && /\.poly($|\?)/i.test(given) ? ".poly" : "GeoJSON";
}

function polygonsOfFile(bytes: Buffer): Polygon[] {
  // Only ASCII matters, so a name in a legacy encoding does no harm.
  const text = new TextDecoder(sniffTextEncoding(bytes)).decode(bytes);
  if (looksLikePoly(text)) return polygonsOfPoly(text);
  if (/^\s*[{[]/.test(text)) return polygonsOfGeoJson(parseJson(text));
  if (text.trim() === "") throw failure("input", "it is empty, so it has no polygon");
  throw failure("input", "it is neither GeoJSON nor an Osmosis .poly file", REPROJECT);
}

/** `JSON.parse` takes up to 100 bytes of memory for each bracket, so the brackets are counted first. */
function expectFewBrackets(text: string): void {
  let [depth, count, isInString] = [0, 0, false];
  for (let at = 0; at < text.length && depth <= MAX_DEPTH; at++) {
    const character = text[at];
    if (character === "\\") at++;
    else if (character === '"') isInString = !isInString;
    else if (isInString) continue;
    else if (character === "]" || character === "}") depth--;
    else if (character === "[" || character === "{") [depth, count] = [depth + 1, count + 1];
  }
  if (depth > MAX_DEPTH)
    throw failure("input", `the nesting of objects and arrays is over the limit of ${MAX_DEPTH} levels`);
  if (count > MAX_BRACKETS)
    throw failure("input", `it has more than ${formatCount(MAX_BRACKETS)} objects and arrays`, ADVICE.GeoJSON.simplify);
}

function parseJson(text: string): unknown {
  expectFewBrackets(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw failure("input", `it is not valid JSON: ${messageOf(error)}`);
  }
}
