// Parses one changeset with sax and zod. This is the reference: the scanner must produce the same values.
import type { z } from "zod";
import { type ErrorDetails, OsmChangesetsError } from "../../../base/errors.js";
import { abbreviate } from "../../../base/text.js";
import type { Row } from "../../../columns/values.js";
import { parseElement, type XmlElement } from "../../../formats/xml/parse.js";
import { ATTRIBUTES } from "../fields.js";
import { attributeSchemas } from "./schema.js";

export function parseChangeset(xml: Buffer, depth: number) {
  const element = parseElement(xml, depth);
  const reader = new ChangesetReader(element.attributes.get("id"));
  const row = reader.changeset(element);
  const { unknownAttributes, unknownChildren, hasRepeatedKey } = reader;
  return { row, unknownAttributes, unknownChildren, hasRepeatedKey, hasControlCharacter: hasControlCharacter(xml) };
}

class ChangesetReader {
  readonly unknownAttributes: { element: string; attribute: string }[] = [];
  /** As paths: `changeset/note`. */
  readonly unknownChildren: string[] = [];
  hasRepeatedKey = false;
  private readonly schemas = attributeSchemas();

  constructor(private readonly id: string | undefined) {}

  /** The row has the fields of `RECORD_FIELDS`, except those that are null. */
  changeset(element: XmlElement): Row {
    const row = this.attributes(element, this.schemas.changeset);
    for (const { name, alias } of ATTRIBUTES) if (alias) row[name] ??= row[alias];
    const tags = new Map<string, string>();
    const discussion: Row[] = [];
    for (const child of this.children(element, ["tag", "discussion"])) {
      if (child.name === "tag") {
        const { k, v } = this.attributes(child, this.schemas.tag);
        this.children(child, []);
        this.hasRepeatedKey ||= tags.has(k);
        tags.set(k, v);
      } else {
        this.attributes(child, this.schemas.none);
        for (const comment of this.children(child, ["comment"])) discussion.push(this.comment(comment));
      }
    }
    return { ...row, tags: tags.size > 0 ? tags : null, discussion: discussion.length > 0 ? discussion : null };
  }

  private comment(element: XmlElement): Row {
    const attributes = this.attributes(element, this.schemas.comment);
    const [text, another] = this.children(element, ["text"]);
    if (another) throw this.invalid({ problem: "a <comment> has more than one <text>" });
    if (!text) return attributes;
    this.attributes(text, this.schemas.none);
    if (text.children.some((child) => typeof child !== "string"))
      throw this.invalid({ problem: "a comment's <text> contains an element" });
    return { ...attributes, text: text.children.join("") };
  }

  private attributes<Schema extends z.ZodObject>(element: XmlElement, schema: Schema): z.output<Schema> {
    const known: Record<string, string> = {};
    for (const [attribute, value] of element.attributes) {
      if (Object.hasOwn(schema.shape, attribute)) known[attribute] = value;
      else if (!/^xmlns(:|$)/.test(attribute)) this.unknownAttributes.push({ element: element.name, attribute });
    }
    const result = schema.safeParse(known);
    if (result.success) return result.data;
    const { path, message } = result.error.issues[0];
    const attribute = String(path[0]);
    const value: string | undefined = known[attribute];
    const subject = value === undefined ? `the attribute ${attribute}` : `${attribute}="${abbreviate(value)}"`;
    const owner = element.name === "changeset" ? "" : ` of a <${element.name}>`;
    throw this.invalid({ problem: `${subject}${owner} ${message}`, attribute, value });
  }

  /**
   * Text between the children, or a nested changeset, is an error: it may be the remains of a damaged tag or record.
   */
  private children(element: XmlElement, known: readonly string[]): XmlElement[] {
    const found: XmlElement[] = [];
    for (const child of element.children) {
      if (typeof child === "string") {
        if (child.trim() !== "")
          throw this.invalid({ problem: `a <${element.name}> contains the stray text "${abbreviate(child.trim())}"` });
      } else if (child.name === "changeset") {
        throw this.invalid({ problem: "it contains another <changeset>" });
      } else if (known.includes(child.name)) {
        found.push(child);
      } else if (this.unknownChildren.length < 1000) {
        this.unknownChildren.push(`${element.name}/${abbreviate(child.name)}`);
      }
    }
    return found;
  }

  private invalid(details: Pick<ErrorDetails, "problem" | "attribute" | "value">): OsmChangesetsError {
    const advice = "Correct the record, or pass --on-error skip to skip invalid records.";
    const changesetId = this.id && abbreviate(this.id, 24);
    return new OsmChangesetsError({ code: "invalid-record", changesetId, advice, ...details });
  }
}

function hasControlCharacter(xml: Buffer): boolean {
  for (let at = 0; at < xml.length; at++) {
    const byte = xml[at];
    if (byte < 0x20 && byte !== 0x0a && byte !== 0x09 && byte !== 0x0d) return true;
  }
  return false;
}
