// A record's XML to an element, with the references that real files have and strict XML has not.
import type { OsmChangesetsError } from "../../../base/errors.js";
import { type Entities, resolveReferences } from "../../../formats/xml/entities.js";
import { decode, MalformedXml, parseElement, type XmlElement } from "../../../formats/xml/parse.js";
import { quickParse } from "../../../formats/xml/quick-parse.js";
import { invalidRecord } from "../record-errors.js";

const FORBIDDEN = /[^\t\n\r -\ufffd]/;

export class RecordParser {
  /** The DTD that the document names. */
  dtd?: string;
  /** How many records held a character that XML forbids. */
  withControls = 0;

  constructor(private readonly entities?: Entities) {}

  /** As in Spark, broken XML within a record makes only that record invalid. */
  parse(xml: Buffer, depth: number): XmlElement {
    let text = decode(xml);
    let element = quickParse(text, depth);
    if (!element && text.includes("&")) {
      text = resolveReferences(text, this.entities);
      element = quickParse(text, depth);
    }
    try {
      element ??= parseElement(Buffer.from(text), depth);
    } catch (error) {
      throw error instanceof MalformedXml ? this.explained(error) : error;
    }
    if (FORBIDDEN.test(text)) this.withControls++;
    return element;
  }

  private explained({ message: problem, entity: name }: MalformedXml): OsmChangesetsError {
    if (name === undefined) return invalidRecord(problem);
    if (this.entities) {
      const advice = "Add it to that file, as text with no markup. No other file is read for it.";
      return invalidRecord(`the entity &${name}; is not among the plain ones of the --entities file`, { advice });
    }
    if (this.dtd === undefined) {
      const advice =
        "If a DTD defines it, give that with --entities FILE. Otherwise correct the record, or pass --on-error skip.";
      return invalidRecord(problem, { advice });
    }
    return invalidRecord(`the entity &${name}; needs the DTD ${this.dtd}, which is read only if --entities names it`, {
      advice: "Get that file from where the XML came from, and pass --entities FILE. Nothing is fetched for you.",
    });
  }
}
