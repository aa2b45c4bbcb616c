// Prints generated pages and our zstd frames of them, as lines of two base64 texts.

import { compressFast } from "#dist/formats/compression/fast-zstd.js";
import { times } from "#generators/random.js";
import { anyBytes, BLOCK, bytesOf, edges, mixture, random, smallBytes } from "../support/pages.js";

function print(page, coordinates) {
  console.log(page.toString("base64"), Buffer.from(compressFast(page, coordinates)).toString("base64"));
}

for (const page of edges()) print(page);
for (const page of times(600, () => smallBytes(2 + random.below(7), 100 + random.skewed(5000)))) print(page);
for (const page of times(600, () => anyBytes(random.skewed(2 * BLOCK)))) print(page);
for (const count of times(50, () => 1 + random.skewed(30_000))) print(bytesOf(mixture(count)), count);
