// What an element adds to the shape of its field.
import type { XmlElement } from "../../../formats/xml/parse.js";
import type { ReadingOptions } from "../options.js";
import { isBlank, ScalarReader, trimmed } from "../scalars.js";
import { fieldShape, SEEN, type Shape } from "../shape.js";
import { forEachMember, hasAttributes, hasChildElements, type Member, textOf, valueTextOf } from "./members.js";

export class ShapeFinder {
  private readonly scalars: ScalarReader;

  constructor(private readonly options: ReadingOptions) {
    this.scalars = new ScalarReader(options);
  }

  addStruct(struct: Shape, element: XmlElement): void {
    const met = new Set<Shape>();
    forEachMember(element, this.options, (name, member) => {
      const shape = fieldShape(struct, name);
      if (met.has(shape)) shape.seen |= SEEN.repeat;
      met.add(shape);
      this.add(shape, member);
    });
    if (hasChildElements(element) && textOf(element) !== "") struct.seen |= SEEN.markup | SEEN.text;
    if (element.children.indexOf(" ", 1) > 0 && typeof element.children[0] === "object") struct.seen |= SEEN.wordSpace;
  }

  private add(shape: Shape, member: Member): void {
    if (typeof member === "string") {
      shape.seen |= SEEN.attribute;
      this.addText(shape, member);
    } else if (hasChildElements(member)) {
      this.addStruct(shape, member);
    } else if (hasAttributes(member, this.options)) {
      shape.seen |= SEEN.leaf;
      this.addStruct(shape, member);
      this.addText(shape, valueTextOf(member));
    } else if (isBlank(textOf(member))) {
      if (textOf(member) !== "" && !this.options.trim) shape.seen |= SEEN.blank;
    } else {
      this.addText(shape, textOf(member));
    }
  }

  private addText(shape: Shape, raw: string): void {
    const text = this.options.trim ? trimmed(raw) : raw;
    if (text === "") return;
    if (this.options.inferTypes) this.scalars.observe(shape, text);
    else shape.seen |= SEEN.text;
  }
}
