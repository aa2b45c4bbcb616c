// Counts the edits of whole osmChange files.
import type { Chunks } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { HTML_ADVICE } from "../../formats/sniff.js";
import { readWholeDocument } from "../../pipeline/slices/job.js";
import type { Consumer } from "../../pipeline/slices/protocol.js";
import { readSerially } from "../../pipeline/slices/serial.js";
import { EditCounter, type Period } from "./counter.js";
import { BLOCKS, ROAD_KEYS } from "./element.js";
import { parseEdit } from "./reference.js";
import { Roads } from "./roads.js";
import { ElementScanner } from "./scanner.js";
import type { Rows } from "./table.js";

export interface CountedFile {
  rows: Rows;
  rootAttributes?: Record<string, string>;
}

/** Reads one file at a time. The scanner reads most elements, and sax reads those that it declines. */
export class DiffReader {
  private readonly scanner: ElementScanner;
  private readonly roads = new Roads();

  /** @param usesScanner false sends every element to sax, so that tests can compare the two */
  constructor(
    private readonly keys: readonly string[],
    private readonly usesScanner = true,
  ) {
    this.scanner = new ElementScanner([...ROAD_KEYS, ...keys]);
  }

  /** Reads plain or compressed bytes. zlib inflates on another thread while this one scans. */
  async stream(bytes: Chunks, label: string, period: Period, signal?: AbortSignal): Promise<CountedFile> {
    const consumer = this.consumer(period);
    const results = readSerially({ label, name: label }, bytes, { consumer, decoder: sharedKernelDecoder, signal });
    let rootAttributes: CountedFile["rootAttributes"];
    for await (const { documents } of results) rootAttributes ??= documents[0]?.rootAttributes;
    return { rows: consumer.take(), rootAttributes };
  }

  /** Reads UTF-8 that is in memory. */
  whole(text: Uint8Array, label: string, period: Period): CountedFile {
    const consumer = this.consumer(period);
    const { rootAttributes } = readWholeDocument({ origin: { label, name: label }, text }, consumer);
    return { rows: consumer.take(), rootAttributes };
  }

  private consumer(period: Period): Consumer<Rows> {
    const { scanner } = this;
    const counter = new EditCounter(this.keys.length, period, this.roads);
    const keys = [...ROAD_KEYS, ...this.keys];
    scanner.onElement = (element) => counter.add(element);
    return {
      text: scanner.text,
      scanner: this.usesScanner ? scanner : undefined,
      anchors: [],
      recordDepth: 2,
      isStrict: true,
      skipsInvalid: false,
      checkRoot,
      isRecord: (name, depth) => depth === 2 || (depth === 1 && !BLOCKS.includes(name)),
      record(xml, _depth, open) {
        const element = parseEdit(xml, open, keys);
        if (element) counter.add(element);
      },
      // A road's nodes may be anywhere in the file, so there are no rows before its end.
      isFull: () => false,
      take: () => counter.finish(),
    };
  }
}

function checkRoot({ name }: { name: string }): void {
  if (name === "osmChange") return;
  const isErrorPage = /^(html|error)$/i.test(name);
  const advice = "Pass map diffs (.osc files). For changesets, use `osm-changesets convert`.";
  throw failure(
    "input",
    `the root element is <${abbreviate(name)}>, not <osmChange>`,
    isErrorPage ? HTML_ADVICE : advice,
  );
}
