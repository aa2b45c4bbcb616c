// The one place that calls sax, and corrects its differences from XML 1.0. sax does not normalise line ends or the
// whitespace in attributes, accepts a repeated attribute and a `<` in a value, and limits the length of the text that
// it buffers.
import { isUtf8 } from "node:buffer";
import type Sax from "sax";
import { loadCommonJs } from "../../base/commonjs.js";
import { failure, OsmChangesetsError } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import { MAX_DEPTH, tooDeep } from "./limits.js";

export interface XmlElement {
  name: string;
  attributes: ReadonlyMap<string, string>;
  /** Comments are left out, and neighbouring text and CDATA are joined. */
  children: (XmlElement | string)[];
}

/** The text is not well-formed XML. Bytes that are not even text give a plain `OsmChangesetsError`. */
export class MalformedXml extends OsmChangesetsError {
  /** The name of an entity that is not defined, if that is the cause. */
  entity?: string;
}

/** The parts of sax's state that its typings leave out. */
interface Parser extends Sax.SAXParser {
  state: number;
  bufferCheckPosition: number;
  attribValue: string;
  textNode: string;
  comment: string;
  cdata: string;
  entity: string;
}

const sax = loadCommonJs<typeof Sax & { STATE: Record<string, number> }>("sax");
const IN_QUOTED_VALUE = sax.STATE.ATTRIB_VALUE_QUOTED;
export const NO_ATTRIBUTES: ReadonlyMap<string, string> = new Map();
const CHUNK_LENGTH = 64 * 1024;

/** Parses one whole element that has `depth` ancestors. */
export function parseElement(xml: Buffer, depth: number): XmlElement {
  const parser = createParser();
  const top: XmlElement = { name: "", attributes: NO_ATTRIBUTES, children: [] };
  const open = [top];
  let attributes: Map<string, string> | undefined;

  parser.onattribute = ({ name, value }) => {
    attributes ??= new Map();
    if (attributes.has(name)) throw malformed(`the attribute ${abbreviate(name)} is repeated`);
    attributes.set(name, value);
    // sax would silently drop a repeated attribute if it remembered the name.
    parser.tag.attributes = {};
  };
  parser.onopentag = ({ name }) => {
    if (depth + open.length > MAX_DEPTH) throw tooDeep();
    const element: XmlElement = { name, attributes: attributes ?? NO_ATTRIBUTES, children: [] };
    attributes = undefined;
    open[open.length - 1].children.push(element);
    open.push(element);
  };
  parser.onclosetag = () => open.pop();
  parser.ontext = parser.oncdata = (text) => {
    const { children } = open[open.length - 1];
    const last = children.length - 1;
    if (last >= 0 && typeof children[last] === "string") children[last] += text;
    else children.push(text);
  };

  feed(parser, decode(xml));
  const [element] = top.children;
  if (open.length > 1 || typeof element !== "object") throw malformed("a tag is not closed");
  return element;
}

/** Parses a start tag as if it closed itself. */
export function parseStartTag(xml: Buffer): XmlElement {
  const needsSlash = xml.at(-1) === 0x3e && xml.at(-2) !== 0x2f;
  return parseElement(needsSlash ? Buffer.concat([xml.subarray(0, -1), Buffer.from("/>")]) : xml, 0);
}

/** Checks a comment, processing instruction or DOCTYPE. */
export function checkMarkup(xml: Buffer): void {
  const text = decode(xml);
  if (/^<!DOCTYPE/i.test(text) && /<!ENTITY|<!ATTLIST[^>]*["']/.test(text)) {
    const problem = "the DOCTYPE defines entities or default attributes, which is not supported";
    const advice = "If you trust the file, expand them first: xmllint --noent --dtdattr --dropdtd FILE";
    throw failure("input", problem, advice);
  }
  const parser = createParser();
  // Declarations within a DOCTYPE are not read.
  if (/^<!DOCTYPE/i.test(text)) parser.onsgmldeclaration = () => {};
  write(parser, text);
}

function createParser(): Parser {
  const parser = sax.parser(true, { strictEntities: true, position: false } as Sax.SAXOptions) as Parser;
  parser.bufferCheckPosition = Infinity;
  parser.onerror = (error) => {
    throw fromSaxError(error, parser);
  };
  parser.onsgmldeclaration = () => {
    throw malformed("a <! starts neither a comment nor CDATA");
  };
  return parser;
}

/** sax reports the kind of an error only as text. This is the only function that reads that text. */
function fromSaxError({ message }: Error, parser: Parser): MalformedXml {
  const entity = abbreviate(parser.entity, 20);
  const problem = message[0].toLowerCase() + abbreviate(message.slice(1).replace(/\.$/, ""));
  const error = malformed(message.includes("entity") ? `${problem} (&${entity})` : problem);
  if (message.startsWith("Invalid character entity") && /^[^#]/.test(parser.entity)) error.entity = entity;
  return error;
}

/** The text of some markup, with its line ends normalised. */
export function decode(xml: Buffer): string {
  const text = xml.toString();
  if (!isUtf8(xml)) {
    const at = Buffer.from(text).findIndex((byte, index) => byte !== xml[index]);
    const before = JSON.stringify(xml.toString("utf8", Math.max(0, at - 24), at));
    const advice =
      'If the file is in another encoding, name it in the first line: <?xml version="1.0" encoding="windows-1252"?>';
    throw failure("input", `invalid UTF-8 after ${before}`, advice);
  }
  // Zero bytes are a sign of a failed disk or download.
  if (text.includes("\0")) throw failure("input", "the XML is damaged: it contains a zero byte");
  return text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
}

/** Stops at each quote to ask sax whether it opens an attribute's value, and normalises those that do. */
function feed(parser: Parser, text: string): void {
  const quotes = /["']/g;
  let written = 0;
  while (quotes.test(text)) {
    const start = quotes.lastIndex;
    write(parser, text.slice(written, start));
    written = start;
    if (parser.state !== IN_QUOTED_VALUE) continue;
    const end = text.indexOf(text[start - 1], start);
    const value = text.slice(start, end).replace(/[\t\n]/g, " ");
    if (end < 0 || value.includes("<"))
      throw malformed("an attribute's value contains a raw < or lacks its closing quote");
    if (value.includes("&")) write(parser, value);
    else parser.attribValue = value;
    written = end;
    quotes.lastIndex = end + 1;
  }
  write(parser, text.slice(written));
}

function write(parser: Parser, text: string): void {
  for (let at = 0; at < text.length; at += CHUNK_LENGTH) {
    // sax appends one character at a time, and V8 keeps 32 bytes for each until the string is read.
    if (at > 0)
      for (const gathered of [parser.attribValue, parser.textNode, parser.comment, parser.cdata]) /^./.test(gathered);
    parser.write(text.slice(at, at + CHUNK_LENGTH));
  }
}

export function malformed(problem: string): MalformedXml {
  return new MalformedXml({ code: "input", problem: `malformed XML: ${problem}` });
}
