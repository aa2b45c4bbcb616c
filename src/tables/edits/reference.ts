// Reads one element with sax. This is the reference: the scanner must produce the same values.
import { failure, OsmChangesetsError } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import { parseElement, type XmlElement } from "../../formats/xml/parse.js";
import { toDouble, toInteger, toTime } from "../../formats/xml/values.js";
import { type Element, NO, OTHER, YES } from "./element.js";
import { ELEMENT_TYPES } from "./table.js";

const NO_CHANGESETS =
  "Edits cannot be counted without changeset ids. Geofabrik's public diffs leave them out; the planet's diffs have them.";

/**
 * Returns undefined for markup that is not an edit, such as `<bounds>`.
 *
 * @param open the root and the block that it is in
 */
export function parseEdit(xml: Buffer, open: readonly string[], keys: readonly string[]): Element | undefined {
  const parsed = parseElement(xml, open.length);
  const { name, attributes } = parsed;
  const type = open.length === 2 ? ELEMENT_TYPES.indexOf(name) : -1;
  if (type < 0) return void expectNoEdit(parsed);
  const label = `${name} ${abbreviate(attributes.get("id") ?? "without an id", 24)}`;
  const invalid = (problem: string): Error => failure("input", `${label}: ${problem}`);

  function textOf(element: XmlElement, attribute: string): string {
    const text = element.attributes.get(attribute);
    if (text === undefined) throw invalid(`the attribute ${attribute} of <${element.name}> is missing`);
    return text;
  }
  function read<Value extends bigint | number>(
    attribute: string,
    parse: (text: string) => Value | string,
    element = parsed,
  ): Value {
    const text = textOf(element, attribute);
    const value = parse(text.trim());
    if (typeof value === "string") throw invalid(`${attribute}="${abbreviate(text)}" ${value}`);
    return value;
  }
  function degrees(attribute: string, limit: number): number {
    const value = attributes.has(attribute) ? read(attribute, toDouble) : Number.NaN;
    if (Math.abs(value) > limit) throw invalid(`${attribute}="${value}" is not between -${limit} and ${limit}`);
    return value;
  }

  const changeset = attributes.has("changeset") ? read("changeset", toInteger) : 0n;
  if (changeset <= 0n) {
    const problem = `${label}: it has no changeset id`;
    throw new OsmChangesetsError({ code: "input", problem, advice: NO_CHANGESETS, attribute: "changeset" });
  }
  const tags = new Map<string, string>();
  const nodes: bigint[] = [];
  for (const child of parsed.children) {
    if (typeof child === "string") {
      // It may be a tag that has lost its `<`.
      if (child.trim() !== "") throw invalid(`it contains the stray text "${abbreviate(child.trim())}"`);
      continue;
    }
    expectNoEdit(child);
    if (child.name === "tag") tags.set(textOf(child, "k"), textOf(child, "v"));
    if (child.name === "nd") nodes.push(read("ref", toInteger, child));
  }
  const kindOf = (value = "no"): number => (value === "no" ? NO : value === "yes" ? YES : OTHER);
  return {
    type,
    isDeleted: open[1] === "delete",
    id: read("id", toInteger),
    version: Number(read("version", (text) => toInteger(text, 32))),
    changeset,
    uid: attributes.has("uid") ? read("uid", toInteger) : null,
    time: Number(read("timestamp", toTime)),
    lat: degrees("lat", 90),
    lon: degrees("lon", 180),
    tags: Uint8Array.from(keys, (key) => kindOf(tags.get(key))),
    nodes: () => BigInt64Array.from(nodes),
  };
}

/** An edit in the wrong place, or under a damaged name, must not be skipped silently. */
function expectNoEdit({ name, attributes, children }: XmlElement): void {
  if (ELEMENT_TYPES.includes(name) || attributes.has("changeset")) {
    const problem = `this <${abbreviate(name)}> is not a node, way or relation directly in <create>, <modify> or <delete>`;
    throw failure("input", problem);
  }
  for (const child of children) if (typeof child !== "string") expectNoEdit(child);
}
