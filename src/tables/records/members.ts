// What inference and reading both see of an element.
import { OsmChangesetsError } from "../../base/errors.js";
import { decode, MalformedXml, parseElement, type XmlElement } from "../../formats/xml/parse.js";
import { quickParse } from "../../formats/xml/quick-parse.js";
import type { ReadingOptions } from "./options.js";

/** An attribute's value, or a child element. */
export type Member = string | XmlElement;

/** Visits an element's attributes and then its child elements, each under the name of its field. */
export function forEachMember(
  element: XmlElement,
  options: ReadingOptions,
  visit: (name: string, member: Member) => void,
): void {
  const local = (name: string): string => (options.ignoreNamespace ? name.slice(name.lastIndexOf(":") + 1) : name);
  if (!options.excludeAttributes)
    for (const [name, value] of element.attributes) visit(options.attributePrefix + local(name), value);
  for (const child of element.children) if (typeof child !== "string") visit(local(child.name), child);
}

export function hasChildElements({ children }: XmlElement): boolean {
  return children.length > 1 || typeof children[0] === "object";
}

export function hasAttributes(element: XmlElement, options: ReadingOptions): boolean {
  return element.attributes.size > 0 && !options.excludeAttributes;
}

/** A member's own text. Between child elements, white space alone counts as none. */
export function textOf(member: Member): string {
  if (typeof member === "string") return member;
  if (!hasChildElements(member)) return (member.children[0] as string | undefined) ?? "";
  const hasText = member.children.some((child) => typeof child === "string" && !isBlank(child));
  return hasText ? member.children.filter((child) => typeof child === "string").join("") : "";
}

export function isBlank(text: string): boolean {
  return !/[^\0- ]/.test(text);
}

/** As Java trims: only spaces and control characters, so that a no-break space stays. */
export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

export function toXml(node: Member): string {
  const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  if (typeof node === "string") return escaped(node);
  const attributes = Array.from(
    node.attributes,
    ([name, value]) => ` ${name}="${escaped(value).replaceAll('"', "&quot;")}"`,
  );
  return `<${node.name}${attributes.join("")}>${node.children.map(toXml).join("")}</${node.name}>`;
}

export function invalidRecord(problem: string, details?: { attribute: string; value?: string }): OsmChangesetsError {
  const advice = "Correct the record or the schema, or pass --on-error skip or --on-error keep.";
  return new OsmChangesetsError({ code: "invalid-record", problem, advice, ...details });
}

/** As in Spark, broken XML within a record spoils that record only. */
export function parseRecord(xml: Buffer, depth: number): XmlElement {
  try {
    return quickParse(decode(xml), depth) ?? parseElement(xml, depth);
  } catch (error) {
    throw error instanceof MalformedXml ? invalidRecord(error.message) : error;
  }
}
