// Parses an element of ordinary shape, several times as fast as sax, which looks at a character at a time.
// Like the changeset scanner it may decline, and never guesses: comments, CDATA, unusual names and every
// error are left to sax. What it does accept, sax would read in the same way.
import { MAX_DEPTH } from "./limits.js";
import { isSpace } from "./markup.js";
import { NO_ATTRIBUTES, type XmlElement } from "./parse.js";

const SLASH = 0x2f;
const EQUALS = 0x3d;
const GREATER_THAN = 0x3e;

const STARTS_NAME = 1;
const IN_NAME = 2;
const NAME_CHARACTERS = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /[A-Za-z_:]/.test(character) ? STARTS_NAME | IN_NAME : /[\d.-]/.test(character) ? IN_NAME : 0;
});

const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }));

/** `text` is one whole element with `depth` ancestors, its line ends already normalised. */
export function quickParse(text: string, depth: number): XmlElement | undefined {
  const open: XmlElement[] = [];
  for (let at = 0; ; ) {
    const parent: XmlElement | undefined = open[open.length - 1];
    let element: XmlElement | undefined;
    if (text.charCodeAt(at + 1) === SLASH) {
      element = open.pop();
      if (!element || !text.startsWith(element.name, at + 2)) return undefined;
      at += element.name.length + 2;
    } else {
      const end = nameEnd(text, at + 1);
      if (end === at + 1 || depth + open.length >= MAX_DEPTH) return undefined;
      element = { name: text.slice(at + 1, end), attributes: NO_ATTRIBUTES, children: [] };
      parent?.children.push(element);
      at = readAttributes(text, end, element);
      if (text.charCodeAt(at) === SLASH) at++;
      else open.push(element);
    }
    if (text.charCodeAt(at++) !== GREATER_THAN) return undefined;
    if (open.length === 0) return at === text.length ? element : undefined;

    const next = text.indexOf("<", at);
    const content = next < 0 ? undefined : resolved(text.slice(at, next));
    if (content === undefined) return undefined;
    if (content !== "") open[open.length - 1].children.push(content);
    at = next;
  }
}

function nameEnd(text: string, start: number): number {
  if (!(NAME_CHARACTERS[text.charCodeAt(start)] & STARTS_NAME)) return start;
  let end = start + 1;
  while (NAME_CHARACTERS[text.charCodeAt(end)] & IN_NAME) end++;
  return end;
}

/** Returns the position after the attributes and any space, or -1 to decline. */
function readAttributes(text: string, from: number, element: XmlElement): number {
  let attributes: Map<string, string> | undefined;
  for (let at = from; ; ) {
    let start = at;
    while (isSpace(text.charCodeAt(start))) start++;
    const end = nameEnd(text, start);
    if (end === start) return start;
    const quote = text[end + 1];
    if (start === at || text.charCodeAt(end) !== EQUALS || (quote !== '"' && quote !== "'")) return -1;
    at = text.indexOf(quote, end + 2) + 1;
    const raw = text.slice(end + 2, at - 1);
    const value = !/[<&\t\n]/.test(raw) ? raw : raw.includes("<") ? undefined : resolved(raw.replace(/[\t\n]/g, " "));
    const name = text.slice(start, end);
    attributes ??= new Map();
    if (at === 0 || value === undefined || attributes.has(name)) return -1;
    element.attributes = attributes.set(name, value);
  }
}

/** Returns undefined if a reference is not one of the usual ones. */
function resolved(raw: string): string | undefined {
  let [text, from] = ["", 0];
  for (let start = raw.indexOf("&"); start >= 0; start = raw.indexOf("&", from)) {
    const end = raw.indexOf(";", start);
    const name = raw.slice(start + 1, end);
    const character = end < 0 ? undefined : (ENTITIES.get(name) ?? numbered(name));
    if (character === undefined) return undefined;
    text += raw.slice(from, start) + character;
    from = end + 1;
  }
  return from === 0 ? raw : text + raw.slice(from);
}

function numbered(name: string): string | undefined {
  const code = /^#(\d{1,5}|x[\dA-Fa-f]{1,4})$/.test(name) ? Number(`0${name.slice(1)}`) : 0;
  return isSpace(code) || (code >= 0x20 && code < 0xd800) ? String.fromCharCode(code) : undefined;
}
