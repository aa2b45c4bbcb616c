import assert from "node:assert/strict";
import { it } from "node:test";
import { decode, parseElement } from "../../dist/formats/xml/parse.js";
import { quickParse } from "../../dist/formats/xml/quick-parse.js";

import { fuzz, outcome, seeds } from "../support/fuzz.js";

it("the quick parser gives sax's element, or declines [long]", () => {
  const originals = seeds.map((xml) => xml.subarray(xml.indexOf("<osm"), -1));
  return fuzz(originals, async (bytes) => {
    const text = await outcome(Promise.resolve(bytes).then(decode));
    const element = text.value?.startsWith("<") ? quickParse(text.value, 0) : undefined;
    if (element) assert.deepEqual(element, parseElement(bytes, 0));
    return element !== undefined;
  });
});
