// References that the parsers do not know: entities from a DTD, and characters that XML forbids.
import { failure } from "../../base/errors.js";
import { abbreviate, formatCount } from "../../base/text.js";
import { MAX_DEPTH, MAX_RECORD_BYTES, tooLarge } from "./limits.js";

/** Each name's text, as XML that may stand in an element or in an attribute. */
export type Entities = ReadonlyMap<string, string>;

const MAX_ENTITY_LENGTH = 1000;
const PREDEFINED = new Set(["amp", "lt", "gt", "quot", "apos"]);
const DECLARATIONS = /<!--.*?(?:-->|$)|<!ENTITY\s+([^\s%"'<>]+)\s+(?:"([^"]*)"|'([^']*)')\s*>/gs;
/**
 * Within CDATA, comments and instructions, nothing is a reference. Some writers use one reference for each half of a
 * surrogate pair.
 */
const REFERENCES =
  /<!\[CDATA\[.*?(?:\]\]>|$)|<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|&(#x[dD][89abAB]\w\w|#5[56]\d{3});&(#x[dD][c-fC-F]\w\w|#5[67]\d{3});|&([^\s&<;]+);/gs;

/** The entities of a DTD that are plain text. Entities that contain markup or refer to a file are left out. */
export function parseEntities(dtd: string): Entities {
  const declared = new Map<string, string>();
  for (const [, name, double, single] of dtd.matchAll(DECLARATIONS))
    if (name !== undefined && !declared.has(name) && !PREDEFINED.has(name)) declared.set(name, double ?? single);

  const expanded = new Map<string, string | undefined>();
  function expand(name: string, within: string[]): string | undefined {
    const literal = declared.get(name);
    if (literal === undefined || expanded.has(name)) return expanded.get(name);
    if (within.includes(name) || within.length >= MAX_DEPTH)
      throw unbounded(name, "refers to itself, or nests too deeply");
    // XML resolves a declaration's character references first, and reads the result as content.
    const content = literal.replace(/&(#\w+);/g, (reference, number) => characterOf(number) ?? reference);
    let isPlain = !/<|%[\w.-]+;/.test(content);
    let length = content.length;
    const text = content.replace(/&([^\s&<;#]+);/g, (reference, inner) => {
      const value = PREDEFINED.has(inner) ? reference : expand(inner, [...within, name]);
      isPlain &&= value !== undefined;
      length += (value?.length ?? 0) - reference.length;
      if (length > content.length + MAX_ENTITY_LENGTH)
        throw unbounded(name, `expands by more than the limit of ${formatCount(MAX_ENTITY_LENGTH)} characters`);
      return value ?? "";
    });
    expanded.set(name, isPlain ? text.replaceAll('"', "&quot;").replaceAll("'", "&apos;") : undefined);
    return expanded.get(name);
  }
  const entities = new Map<string, string>();
  for (const name of declared.keys()) {
    const text = expand(name, []);
    if (text !== undefined) entities.set(name, text);
  }
  return entities;
}

function unbounded(name: string, why: string): Error {
  return failure("input", `the entity &${abbreviate(name)}; ${why}`, "Only plain character entities are read.");
}

/** Expands these references in a piece of XML, and leaves all others for the parser to read or refuse. */
export function resolveReferences(xml: string, entities?: Entities): string {
  let { length } = xml;
  return xml.replace(REFERENCES, (whole, high?: string, low?: string, name?: string) => {
    if (high && low) {
      const pair = String.fromCharCode(codeOf(high), codeOf(low));
      return [...pair].length === 1 ? pair : whole;
    }
    if (name === undefined) return whole;
    const text = (isForbidden(codeOf(name)) ? characterOf(name) : entities?.get(name)) ?? whole;
    length += text.length - whole.length;
    if (length > MAX_RECORD_BYTES) throw tooLarge("a record with its entities expanded");
    return text;
  });
}

/** The file that a document's DOCTYPE names. */
export function dtdOf(head: Buffer): string | undefined {
  const doctype = /<!DOCTYPE\s+[^\s>]+\s+(?:SYSTEM|PUBLIC\s+(?:"[^"]*"|'[^']*'))\s+["']([^"']*)/;
  const name = doctype.exec(head.toString("utf8", 0, 16 * 1024))?.[1];
  return name && abbreviate(name, 200);
}

function codeOf(name: string): number {
  return /^#(\d+|x[\da-f]+)$/i.test(name) ? Number(`0${name.slice(1)}`) : Number.NaN;
}

function characterOf(name: string): string | undefined {
  const code = codeOf(name);
  return code > 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? String.fromCodePoint(code) : undefined;
}

function isForbidden(code: number): boolean {
  return (code < 0x20 && code !== 0x09 && code !== 0x0a && code !== 0x0d) || code === 0xfffe || code === 0xffff;
}
