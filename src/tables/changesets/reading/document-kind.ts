// Recognizes XML documents that contain changesets.
import { failure } from "../../../base/errors.js";
import { abbreviate } from "../../../base/text.js";
import { HTML_ADVICE } from "../../../formats/sniff.js";
import type { Place } from "../../../formats/xml/document.js";

export const IN_ROOT: Place = { open: ["osm"], isAfterRoot: false };

/** The usual children of the root element, in a dump or in a full planet file. */
export const ANCHORS = ["changeset", "node", "way", "relation"];

export function checkRoot({ name }: { name: string }): void {
  if (name === "osm") return;
  if (name.toLowerCase() === "html")
    throw failure("input", "the input looks like an HTML page, not changeset XML", HTML_ADVICE);
  if (name === "osmChange") {
    const advice =
      "To count what it maps, use `osm-changesets edits`. For changesets, use the dump, or the feed's files under replication/changesets/.";
    const problem = "the input looks like an osmChange file, which contains edits to the map and no changesets";
    throw failure("input", problem, advice);
  }
  // An error response from S3 has the root <Error>.
  const advice = name === "Error" ? HTML_ADVICE : "For XML of other kinds, use `osm-changesets records`.";
  throw failure("input", `the root element is <${abbreviate(name)}>, not <osm>`, advice);
}
