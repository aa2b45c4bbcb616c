import { basename } from "node:path";
import { cached, dumpOf, PBZIP2, pipeThrough } from "./inputs.js";
import { run } from "./measure.js";

/** A dump of at least `count` rows: those of the small dump `sample`, again and again under new ids. */
export async function repeatedDump(sample: string, count: number): Promise<{ dump: string; title: string }> {
  const xml = run(["bzip2", "-dcf", sample]);
  const [start, end] = [xml.indexOf("<changeset "), xml.lastIndexOf("</osm>")];
  const rows = xml.split("<changeset ").length - 1;
  const copies = Math.ceil(count / rows);
  function* texts(): Generator<string> {
    yield xml.slice(0, start);
    for (let copy = 0; copy < copies; copy++)
      yield xml.slice(start, end).replace(/(?<=<changeset id=")\d+/g, (id) => String(Number(id) + copy * 1e9));
    yield xml.slice(end);
  }
  const dump = await cached(`repeated-${copies}-${basename(sample)}`, (draft) => pipeThrough(texts(), PBZIP2, draft));
  return { dump, title: `${rows.toLocaleString("en")} real changesets, ${copies} times over` };
}

/** `input` is a number of changesets to generate, or a small real dump to repeat up to `count` rows. */
export async function dumpNamed(input: string, count: number): Promise<{ dump: string; title: string }> {
  if (!/^\d+$/.test(input)) return repeatedDump(input, count);
  return { dump: await dumpOf(Number(input)), title: `${Number(input).toLocaleString("en")} generated changesets` };
}
