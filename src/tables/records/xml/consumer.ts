// Hands the records of XML to a sink, by the rules of spark-xml.
import type { OsmChangesetsError } from "../../../base/errors.js";
import type { Consumer, Origin } from "../../../pipeline/slices/protocol.js";
import type { XmlOptions } from "../options.js";
import { addDropped } from "../record-errors.js";
import { isBlank } from "../scalars.js";
import { SEEN } from "../shape.js";
import { pathOf, type RowSink, type Sink } from "../sinks/sink.js";
import {
  forEachMember,
  hasAttributes,
  hasChildElements,
  innerXml,
  type Member,
  textOf,
  toXml,
  valueTextOf,
} from "./members.js";
import { RowTagHandler } from "./row-tag.js";

/** A field of this name takes the XML of the children that have no field of their own. */
const WILDCARD = "xs_any";

export class XmlConsumer<Output> extends RowTagHandler implements Consumer<Output> {
  override readonly skipsInvalid: boolean;
  private readonly textRules = new Map<Sink, TextRules>();

  constructor(
    private readonly rows: RowSink<Output>,
    private readonly options: XmlOptions,
  ) {
    super(options);
    this.skipsInvalid = rows.skipsInvalid;
  }

  override begin(origin: Origin): void {
    super.begin(origin);
    this.rows.begin?.(origin);
  }

  override record(xml: Buffer, depth: number): void {
    const { rows } = this;
    if (!rows.startRow(xml, 0, xml.length)) return;
    try {
      const element = this.parser.parse(xml, depth);
      if (!rows.root.type) this.observe(rows.root, element);
      this.addStruct(rows.root, element);
    } catch (error) {
      rows.reject(error, xml);
      return;
    }
    rows.endRow(xml, 0, xml.length);
  }

  override unreadable(error: OsmChangesetsError, xml: Buffer): void {
    this.rows.reject(error, xml);
  }

  isFull(): boolean {
    return this.rows.isFull();
  }

  take(): Output {
    this.rows.values.counts.withControls = this.parser.withControls;
    return this.rows.take();
  }

  private add(sink: Sink, member: Member): void {
    if (!sink.type) {
      if (this.observe(sink, member)) this.addStruct(sink, member);
    } else if (sink.kind === "struct") this.addStruct(sink, member);
    else if (sink.kind === "map") this.addMap(sink, member);
    else if (typeof member === "string") sink.addText(member);
    else {
      if (hasAttributes(member, this.options))
        forEachMember({ ...member, children: [] }, this.options, (name) => this.drop(sink, name));
      if (hasChildElements(member)) sink.addText(innerXml(member), true);
      else sink.addText(textOf(member));
    }
  }

  /** Tells inference about a member's own text. Returns whether it has members too. */
  private observe(sink: Sink, member: Member): boolean {
    const text = textOf(member);
    if (typeof member === "string") {
      sink.note?.(SEEN.attribute);
      sink.addText(text);
    } else if (hasChildElements(member)) {
      if (text !== "") sink.note?.(SEEN.markup | SEEN.text);
      if (member.children.indexOf(" ", 1) > 0 && typeof member.children[0] === "object") sink.note?.(SEEN.wordSpace);
      return true;
    } else if (hasAttributes(member, this.options)) {
      sink.note?.(SEEN.leaf);
      sink.addText(valueTextOf(member));
      return true;
    } else if (!isBlank(text)) sink.addText(text);
    else if (text !== "" && !this.options.trim) sink.note?.(SEEN.blank);
    return false;
  }

  private addStruct(struct: Sink, member: Member): void {
    const { options, rows } = this;
    const text = struct.type ? valueTextOf(member) : "";
    const { holdsText, isAllText } = this.textRulesOf(struct);
    const hasChildren = typeof member !== "string" && hasChildElements(member);
    const hasMarkup = hasChildren && holdsText && (text !== "" || isAllText);
    const lastValid = struct === rows.root && options.onError === "keep" ? new Map<Sink, Member>() : undefined;
    const take = (name: string, child: Member): void => {
      const field = struct.field(name);
      const target = field ?? (typeof child === "string" ? undefined : struct.field(WILDCARD));
      if (!target) {
        if (!hasMarkup || typeof child === "string") this.drop(struct, name);
        return;
      }
      const sink = target.next();
      const value = field ? child : toXml(child);
      try {
        this.add(sink, value);
        if (sink === target) lastValid?.set(sink, value);
      } catch (error) {
        // In Spark's PERMISSIVE mode, a bad child nulls its top-level field, and a bad attribute nulls the row.
        if (struct !== rows.root || (typeof child === "string" && name !== options.valueTag)) throw error;
        rows.rejectValue(error, sink);
        const earlier = lastValid?.get(sink);
        if (earlier !== undefined) this.add(sink, earlier);
      }
    };
    if (typeof member !== "string") forEachMember(member, options, take);
    if (hasMarkup) take(options.valueTag, innerXml(member));
    else if (text !== "" && hasChildren) this.drop(struct, options.valueTag);
    else if (!isBlank(text) || (text !== "" && holdsText)) take(options.valueTag, text);
    struct.end();
  }

  private addMap(sink: Sink, member: Member): void {
    const entries: [string, Member][] = [];
    if (!isBlank(textOf(member))) this.drop(sink, this.options.valueTag);
    if (typeof member !== "string") forEachMember(member, this.options, (key, child) => entries.push([key, child]));
    sink.addMap?.(entries, (inner, child) => this.add(inner, child));
  }

  private drop(parent: Sink, name: string): void {
    addDropped(this.rows.values.dropped, pathOf(parent, name));
  }

  private textRulesOf(struct: Sink): TextRules {
    let rules = this.textRules.get(struct);
    if (rules) return rules;
    const { valueTag, attributePrefix } = this.options;
    const fields = struct.type?.kind === "struct" ? struct.type.fields : [];
    rules = {
      holdsText: fields.some(({ name, type }) => name === valueTag && type.kind === "string"),
      isAllText:
        attributePrefix !== "" && fields.every(({ name }) => name === valueTag || name.startsWith(attributePrefix)),
    };
    this.textRules.set(struct, rules);
    return rules;
  }
}

interface TextRules {
  /** Whether the struct has a string field for the element's own text. */
  holdsText: boolean;
  /** With no field for a child, even an element that is all markup is text: <title lang="en"><i>Emma</i></title>. */
  isAllText: boolean;
}
