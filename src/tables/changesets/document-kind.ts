// What makes an XML document one of changesets.
import { failure } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import { HTML_ADVICE } from "../../formats/sniff.js";
import type { Place } from "../../formats/xml/document.js";

export const IN_ROOT: Place = { open: ["osm"], isAfterRoot: false };

/** What most children of the root are, in a dump or in a full planet file. */
export const ANCHORS = ["changeset", "node", "way", "relation"];

export function checkRoot({ name }: { name: string }): void {
  if (name === "osm") return;
  if (name.toLowerCase() === "html")
    throw failure("input", "the input looks like an HTML page, not changeset XML", HTML_ADVICE);
  if (name === "osmChange") {
    const advice = "Give it the changeset dump, or files of the feed under replication/changesets/.";
    throw failure(
      "input",
      "the input looks like an osmChange file, which holds edits to the map and no changesets",
      advice,
    );
  }
  // <Error> is how S3 answers.
  const advice = name === "Error" ? HTML_ADVICE : "For XML of other kinds, there is `osm-changesets records`.";
  throw failure("input", `the root element is <${abbreviate(name)}>, not <osm>`, advice);
}
