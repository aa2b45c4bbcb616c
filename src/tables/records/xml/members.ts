// What inference and reading both see of an element.
import type { XmlElement } from "../../../formats/xml/parse.js";
import type { ReadingOptions } from "../options.js";
import { isBlank } from "../scalars.js";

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

/** A member's own text. Between child elements, whitespace alone counts as none. */
export function textOf(member: Member): string {
  if (typeof member === "string") return member;
  if (!hasChildElements(member)) return (member.children[0] as string | undefined) ?? "";
  const hasText = member.children.some((child) => typeof child === "string" && !isBlank(child));
  return hasText ? member.children.filter((child) => typeof child === "string").join("") : "";
}

/** The text of an element that is a struct. Whitespace alone is layout, unless the element says otherwise. */
export function valueTextOf(member: Member): string {
  const text = textOf(member);
  return !isBlank(text) || (typeof member !== "string" && member.attributes.get("xml:space") === "preserve")
    ? text
    : "";
}

export function innerXml({ children }: XmlElement): string {
  return children.map(toXml).join("");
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
