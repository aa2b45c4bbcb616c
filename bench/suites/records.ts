import { createWriteStream, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { escapeXml, instant } from "#generators/dump.js";
import { Population } from "#generators/mappers.js";
import { Random, times } from "#generators/random.js";
import { cached } from "../inputs.js";
import { cachePath, expectSameRows, measure, ours, printFigures, run, sparkPeer } from "../measure.js";
import { writeAll } from "../write.js";
import { clearOut, OUT } from "./convert.js";

export const SUITES = { records: benchRecords };

const random = new Random(3);
const population = new Population(random);
let serial = 0;

function book(): string {
  const text = (): string => escapeXml(population.sentence("latin"));
  const topics = times(1 + random.below(3), () => `    <topic>${population.word("latin")}</topic>\n`);
  return `  <book id="b${++serial}" stock="${random.skewed(500)}">
    <title>${text()}</title>
    <author><name>${population.word("latin")}</name><born>${1900 + random.below(100)}</born></author>
    <price currency="${random.any(["EUR", "USD", "JPY"])}">${(random.next() * 80).toFixed(2)}</price>
    <printed>${instant(random.below(1.7e9)).slice(0, 10)}</printed>
${topics.join("")}    <description>${times(3, text).join(". ")}</description>
  </book>\n`;
}

function* catalog(bytes: number): Generator<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>\n<catalog>\n';
  for (let written = 0; written < bytes; ) {
    const xml = book();
    written += Buffer.byteLength(xml);
    yield xml;
  }
  yield "</catalog>\n";
}

export function booksFile(megabytes: number): Promise<string> {
  return cached(`books-${megabytes}.xml`, (draft) => writeAll(catalog(megabytes * 1e6), createWriteStream(draft)));
}

async function benchRecords(): Promise<void> {
  const small = await cached("books", (folder) => {
    mkdirSync(folder);
    for (let file = 0; file < 10_000; file++) writeFileSync(join(folder, `${file}.xml`), [...catalog(5000)].join(""));
  });
  const large = await booksFile(500);
  const [schema, theirs] = [cachePath("book.json"), cachePath("spark-out")];
  writeFileSync(schema, run(ours("schema", small, "--row-tag", "book")));

  for (const [title, input] of [
    ["10,000 generated files of 5 kB", small],
    ["One generated file of 500 MB", large],
  ]) {
    const figures = measure([
      {
        name: "`records`",
        command: ours("records", input, OUT, "--row-tag", "book", "--schema", schema, "--threads", "2"),
        prepare: clearOut,
      },
      { name: "PySpark, `local[2]`", command: sparkPeer("spark_peer.py", "records", input, theirs, "book", schema) },
    ]);
    expectSameRows(OUT, theirs);
    printFigures(title, figures, figures[1]);
  }
}
