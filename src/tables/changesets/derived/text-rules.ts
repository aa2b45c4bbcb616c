// The rules that read tags. Anyone can write a tag, so no pattern here may take more than linear time.
import { EDITOR_ALIASES, IMAGERY_ALIASES, namer } from "./aliases.js";

export interface Editor {
  name: string | null;
  version: string | null;
}

const editorName = namer(EDITOR_ALIASES);
const JOSM = /^JOSM(?:$|[ /])/;
const JOSM_BUILD = /\((\d+)/;
const WEB_ADDRESS = /https?:\/\/([^\s/?#]*)\S*/gi;
const VERSION = /[ /](?:v\.? ?)?(\d[^\s(]*)/i;
const PLATFORM = / (?:for )?(?:android|ios|iphone|ipad|linux|macos|windows)$/i;

export function editorOf(createdBy: string): Editor {
  const parts = piecesOf(createdBy);
  // Plug-ins put their own names before or after JOSM's, whose "1.5" never changes.
  const josm = parts.find((part) => JOSM.test(part));
  if (josm) return { name: "JOSM", version: JOSM_BUILD.exec(josm)?.[1] ?? null };
  const text = (parts[0] ?? "").replace(WEB_ADDRESS, (_, authority: string) => hostOf(authority));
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
const LETTER = /\p{L}/u;

export function hashtagsOf(hashtagsTag: string, comment: string): string[] {
  const listed = hashtagsTag.split(/[\s,;]/).map((piece) => (piece.includes("#") ? piece : `#${piece}`));
  // What follows the # of a link is no hashtag.
  const text = `${listed.join(" ")} ${comment.replace(/http\S*/gi, "")}`;
  const found = new Set<string>();
  for (const hashtag of text.match(HASHTAG) ?? []) if (LETTER.test(hashtag)) found.add(hashtag.slice(1).toLowerCase());
  return [...found];
}

const imageryName = namer(IMAGERY_ALIASES);
/** iD's label, or any sign of a URL: a scheme, a host with a path, a query, a tile template. */
const CUSTOM = /^custom ?(?:\(|$)|:\/\/|\w\.[a-z]{2,}(?::\d+)?\/|[?&][\w-]+=|\{[xyz]\}/i;

export function imageryOf(imageryUsed: string): string[] {
  const names = new Set<string>();
  // A URL may hold semicolons itself, and what follows one may be the token.
  let [isAfterUrl, openBrackets] = [false, 0];
  for (const piece of piecesOf(imageryUsed)) {
    const continuesUrl: boolean = isAfterUrl && (openBrackets > 0 || (/[=&/%]/.test(piece) && !/\s/.test(piece)));
    isAfterUrl = continuesUrl || CUSTOM.test(piece);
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
