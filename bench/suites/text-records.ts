// npm run bench -- json [MEGABYTES], and the same for jsonl and csv. Both sides infer the schema, and that is timed too.
import { createWriteStream, rmSync } from "node:fs";
import { instant } from "#generators/dump.js";
import { Population } from "#generators/mappers.js";
import { Random, times } from "#generators/random.js";
import { cached } from "../inputs.js";
import { cachePath, expectSameRows, measure, ours, printFigures, run, sparkPeer } from "../measure.js";
import { writeAll } from "../write.js";
import { clearOut, OUT } from "./convert.js";

export const SUITES = {
  jsonl: (megabytes = "500") => benchLayout("jsonl", Number(megabytes)),
  json: (megabytes = "500") => benchLayout("json", Number(megabytes)),
  csv: (megabytes = "500") => benchLayout("csv", Number(megabytes)),
};

function* events(): Generator<{ flat: object; nested: object }> {
  const random = new Random(5);
  const population = new Population(random);
  for (let id = 1; ; id++) {
    const user = { uid: random.skewed(2e7), name: population.word("latin") };
    const place = {
      lat: Number((random.next() * 180 - 90).toFixed(7)),
      lon: Number((random.next() * 360 - 180).toFixed(7)),
    };
    const sentences = times(1 + random.below(2), () => population.sentence("latin").trim());
    const event = {
      id,
      at: instant(1.6e9 + id),
      kind: random.popular(["view", "edit", "comment", "upload"]),
      amount: random.chance(0.2) ? null : random.below(100_000) / 100,
      paid: random.chance(0.5),
      note: sentences.join(random.chance(0.1) ? ',\n"and" ' : ". "),
    };
    const tags = times(random.below(4), () => population.word("latin"));
    yield { flat: { ...event, ...user, ...place }, nested: { ...event, user, place, tags } };
  }
}

function csvRow(values: unknown[]): string {
  const field = (text: string): string => (/[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  return `${values.map((value) => field(String(value ?? ""))).join(",")}\n`;
}

const LAYOUTS = { jsonl: "JSON Lines", json: "One JSON array", csv: "CSV with quoted line ends" };
type Layout = keyof typeof LAYOUTS;

function* generate(layout: Layout, bytes: number): Generator<string> {
  let written = 0;
  for (const { flat, nested } of events()) {
    const isFirst = written === 0;
    const text = {
      jsonl: () => `${JSON.stringify(nested)}\n`,
      json: () => (isFirst ? "[" : ",") + JSON.stringify(nested),
      csv: () => (isFirst ? csvRow(Object.keys(flat)) : "") + csvRow(Object.values(flat)),
    }[layout]();
    yield text;
    written += Buffer.byteLength(text);
    if (written >= bytes) break;
  }
  if (layout === "json") yield "]\n";
}

export function eventsFile(layout: Layout, megabytes: number): Promise<string> {
  return cached(`events-${megabytes}.${layout}`, (draft) =>
    writeAll(generate(layout, megabytes * 1e6), createWriteStream(draft)),
  );
}

async function benchLayout(layout: Layout, megabytes: number): Promise<void> {
  const theirs = cachePath("spark-out");
  const recordsOf = (input: string): string[] => ours("records", input, OUT, "--threads", "2");
  const input = await eventsFile(layout, megabytes);
  const peer = sparkPeer("spark_text_peer.py", layout, input, theirs);
  const figures = measure(
    [
      { name: "`records`", command: recordsOf(input), prepare: clearOut },
      { name: "PySpark, `local[2]`", command: peer },
    ],
    megabytes < 100 ? 1 : 3,
  );
  expectSameRows(OUT, theirs);

  // One file of ten times the size, made of the same rows and removed afterwards.
  const large = cachePath(`events-large.${layout}`);
  run(["sh", "-c", 'for copy in 0 1 2 3 4 5 6 7 8 9; do cat "$0"; done > "$1"', input, large]);
  try {
    figures.push(
      ...measure([{ name: "`records`, ten times the size", command: recordsOf(large), prepare: clearOut }], 1),
    );
  } finally {
    rmSync(large);
  }
  printFigures(`${LAYOUTS[layout]}, ${megabytes} MB, generated`, figures, figures[1]);
}
