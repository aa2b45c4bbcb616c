// Finds the end of an element that is too large to keep in memory, one chunk of text at a time. It counts tags as
// `elementEnd` does.
import type { SkipState } from "../text/reading.js";
import { hasName, LESS_THAN, markupKind } from "./markup.js";

const TERMINATORS = { comment: "-->", cdata: "]]>", instruction: "?>" };

/** Returns how far it got. The element has ended there if `state` has a depth of zero and an empty `until`. */
export function skipElement(text: Buffer, from: number, state: SkipState): number {
  const name = Buffer.from(state.name);
  let at = from;
  do {
    const { until } = state;
    if (until === ">") {
      // We are in a start tag with the element's name. If the tag closes itself, it does not add to the depth.
      if (at >= text.length || (text[at] === 0x2f && at + 1 === text.length)) return at;
      const character = String.fromCharCode(text[at++]);
      if (character === '"' || character === "'") state.until = character;
      else if (character === ">") state.until = "";
      else if (character === "/" && text[at] === 0x3e) state.depth--;
    } else if (until !== "") {
      const isEndTag = until === "</>";
      const terminator = isEndTag ? ">" : until;
      const found = text.indexOf(terminator, at, "latin1");
      if (found < 0) return Math.max(at, text.length - terminator.length + 1);
      at = found + terminator.length;
      state.until = until === '"' || until === "'" ? ">" : "";
    } else {
      at = text.indexOf(LESS_THAN, at);
      if (at < 0) return text.length;
      if (at + name.length + 3 > text.length) return at;
      const kind = markupKind(text, at);
      at += kind === "start" ? 1 : kind === "comment" ? 4 : 2;
      if (kind === "comment" || kind === "cdata" || kind === "instruction") state.until = TERMINATORS[kind];
      else if (kind !== "doctype" && hasName(text, at, name)) {
        state.depth += kind === "start" ? 1 : -1;
        state.until = kind === "start" ? ">" : "</>";
      }
    }
  } while (state.depth > 0 || state.until !== "");
  return at;
}
