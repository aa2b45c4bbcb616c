// The layers that a mapper had on screen, from the tags `imagery_used` and `imagery`.
import { nameFinder, REGIONAL_LAYER_ALIASES, WORLD_LAYER_ALIASES } from "./aliases.js";
import { hasEmailAddress, withPlainAddresses } from "./email.js";
import { cached, mayBeCut, piecesOf } from "./tag-values.js";

const knownName = nameFinder({ ...WORLD_LAYER_ALIASES, ...REGIONAL_LAYER_ALIASES });

const CUSTOM = "Custom";
const NO_LAYER = /^none$/i;
/** One version of iD wrote the name of the mapper's own file. */
const DATA_FILE = /\.(gpx|kml|geojson)$/i;
const SIGNS_OF_URL = [
  // iD's label
  /^custom ?[(:]/iu,
  // A scheme, even if it is mistyped or escaped
  /:\/\/|https?:|%2f|\\\//iu,
  // A host, by name or by number, with a port, a path or a query
  /[\p{L}\d]\.(?:\p{L}{2,}|xn--[\w-]+)(?:[/?]|:\d)|\bwww\./iu,
  /(?:\d\.\d+\.\d+\.\d+|localhost)[:/?]|[a-z\]]:\d+\//iu,
  // A file on the mapper's computer, whose path may have their name
  /\b[a-z]:\\|(?:^|[\s(])\/(?:home|Users)\//iu,
  // A query, or a tile template
  /[?&][\w-]+=|(?:key|token)=|\{[\w:,-]+\}/iu,
];

const knownLayersIn = cached(layersIn);

export function imageryOf(...tags: string[]): string[] {
  return [...new Set(tags.flatMap(knownLayersIn))];
}

function layersIn(tag: string): string[] {
  const pieces = piecesOf(withPlainAddresses(tag));
  const cutPiece = mayBeCut(tag) && !tag.endsWith(";") ? pieces.length - 1 : -1;
  const names: string[] = [];
  let [isUrl, openBrackets] = [false, 0];
  for (const [index, piece] of pieces.entries()) {
    const continues: boolean = isUrl && (openBrackets > 0 || continuesUrl(pieces[index - 1], piece));
    isUrl = continues || SIGNS_OF_URL.some((sign) => sign.test(piece));
    openBrackets = isUrl ? Math.max(0, openBrackets + piece.split("(").length - piece.split(")").length) : 0;
    const name = isUrl ? CUSTOM : (standardName(piece) ?? (index === cutPiece ? undefined : piece));
    if (name !== undefined && !NO_LAYER.test(name)) names.push(name);
  }
  return names;
}

/** A URL may contain semicolons itself, and what follows one may be the access token. */
function continuesUrl(previous: string, piece: string): boolean {
  if (/\s/.test(piece) || knownName(piece) || NO_LAYER.test(piece)) return false;
  return !previous.endsWith(")") || /[=&/%]/.test(piece);
}

function standardName(piece: string): string | undefined {
  const extension = DATA_FILE.exec(piece)?.[0];
  if (extension) return `${extension.toLowerCase()} data file`;
  return piece.toLowerCase() === "custom" || hasEmailAddress(piece) ? CUSTOM : knownName(piece);
}
