// The rules that read tags. Anyone can write a tag, so no pattern here may take more than linear time.
import { EDITOR_ALIASES, IMAGERY_ALIASES, namer } from "./aliases.js";

export interface Editor {
  name: string | null;
  version: string | null;
}

const editorName = namer(EDITOR_ALIASES);
const JOSM = /^JOSM(?:$|[ /])/;
const JOSM_BUILD = /\((\d+)/;
const WEB_ADDRESS = /(?:https?|ftp):\/\/([^\s/?#]*)\S*/gi;
/** What follows a host that has no scheme: a query, or a path. `upload.py/2` is a name and a version. */
const AFTER_HOST = /\?[\w-]+=\S*|(?<=\w\.[a-z]{2,24})(?::\d+)?\/(?!v?\.? ?\d)\S*/gi;
const VERSION = /[ /](?:v\.? ?)?(\d[^\s(]*)/i;
const PLATFORM = / (?:for )?(?:android|ios|iphone|ipad|linux|macos|windows)$/i;

export function editorOf(createdBy: string): Editor {
  const parts = piecesOf(createdBy);
  // Plug-ins put their own names before or after JOSM's, whose "1.5" never changes.
  const josm = parts.find((part) => JOSM.test(part));
  if (josm) return { name: "JOSM", version: JOSM_BUILD.exec(josm)?.[1] ?? null };
  const text = (parts[0] ?? "")
    .replace(WEB_ADDRESS, (_, authority: string) => hostOf(authority))
    .replace(AFTER_HOST, "");
  const version = VERSION.exec(text);
  const name = text.slice(0, version?.index).trim().replace(PLATFORM, "").trim();
  return name === "" ? { name: null, version: null } : { name: editorName(name), version: version?.[1] ?? null };
}

function hostOf(authority: string): string {
  return authority
    .slice(authority.lastIndexOf("@") + 1)
    .replace(/:\d*$/, "")
    .toLowerCase();
}

/** It ends where iD ends it: at white space, and at punctuation other than `-`, `_`, `+` and `&`. */
const HASHTAG = /#[^\s\u2000-\u206f\u2e00-\u2e7f!"#$%'()*,./:;<=>?@[\\\]^`{|}~]+/g;
/** What follows the # of a link is no hashtag. Capitals need the `://`, or #FixHTTPLinks would be cut. */
const LINK = /(?:http|[Hh][Tt][Tt][Pp][Ss]?:\/\/)\S*/g;
const LETTER = /\p{L}/u;

export function hashtagsOf(hashtagsTag: string, comment: string): string[] {
  const listed = hashtagsTag.split(/[\s,;]/).map((piece) => (piece.includes("#") ? piece : `#${piece}`));
  const text = `${listed.join(" ")} ${comment.replace(LINK, "")}`;
  const found = new Set<string>();
  for (const hashtag of text.match(HASHTAG) ?? []) if (LETTER.test(hashtag)) found.add(hashtag.slice(1).toLowerCase());
  return [...found];
}

const imageryName = namer(IMAGERY_ALIASES);
const SIGNS_OF_URL = [
  // iD's label
  /^custom ?(?:[(:]|$)/iu,
  // A scheme, even if it is mistyped or escaped
  /:\/\/|https?:|%2f|\\\//iu,
  // A host, by name or by number, with a port, a path or a query
  /[\p{L}\d]\.(?:\p{L}{2,}|xn--[\w-]+)(?:[/?]|:\d)|\bwww\./iu,
  /(?:\d\.\d+\.\d+\.\d+|localhost)[:/?]|[a-z\]]:\d+\//iu,
  // A query, or a tile template
  /[?&][\w-]+=|(?:key|token)=|\{[\w:,-]+\}/iu,
];

export function imageryOf(imageryUsed: string): string[] {
  const names = new Set<string>();
  // A URL may hold semicolons itself, and what follows one may be the token.
  let [isAfterUrl, openBrackets] = [false, 0];
  for (const piece of piecesOf(imageryUsed)) {
    const continuesUrl: boolean = isAfterUrl && (openBrackets > 0 || (/[=&/%]/.test(piece) && !/\s/.test(piece)));
    isAfterUrl = continuesUrl || SIGNS_OF_URL.some((sign) => sign.test(piece));
    openBrackets = isAfterUrl ? Math.max(0, openBrackets + piece.split("(").length - piece.split(")").length) : 0;
    names.add(isAfterUrl ? "Custom" : imageryName(piece));
  }
  return [...names];
}

function piecesOf(text: string): string[] {
  return text
    .split(";")
    .map((piece) => piece.trim())
    .filter((piece) => piece !== "");
}
