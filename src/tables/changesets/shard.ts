// One shard of `convert`, and the shards' results joined again.
import { peek } from "../../base/chunks.js";
import { PageBuffer } from "../../base/window.js";
import { type Frame, StreamChecker } from "../../formats/bzip2/blocks.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { sniffEncoding } from "../../formats/encoding.js";
import { SNIFF_BYTES, sniffCompression } from "../../formats/sniff.js";
import { expectXml, openXml } from "../../formats/xml/input.js";
import type { Summary } from "../../pipeline/api-types.js";
import {
  readOn,
  runShard,
  type ShardInput,
  type ShardOptions,
  type ShardReader,
  unshardable,
} from "../../pipeline/shards/run.js";
import { originOf, redeem } from "../../pipeline/slices/parallel.js";
import type { DocumentSummary } from "../../pipeline/slices/protocol.js";
import { SlicedDocument } from "../../pipeline/slices/sliced-document.js";
import { IN_ROOT } from "./document-kind.js";
import type { TableOptions } from "./options.js";
import type { ChangesetPool } from "./pool.js";
import type { ChangesetReading } from "./stage.js";

/** A bzip2 stream may span shards, so its CRC is checked when they are joined. */
export type ShardItem = ChangesetReading & { frames: Frame[] };

export function convertShard(
  locations: readonly string[],
  folder: string,
  pool: ChangesetPool,
  options: TableOptions,
  run: ShardOptions,
): Promise<Summary> {
  async function open({ source, range, from, chunks, meter }: ShardInput): Promise<ShardReader> {
    const frames: Frame[] = [];
    const document = new SlicedDocument({
      origin: originOf(source),
      form: await sliceableForm(source, run.shard.index === 0),
      buffer: new PageBuffer(chunks, range.start),
      run: (work) => pool.run("convert", { work, options }),
      guess: IN_ROOT,
      onFrames: (passed) => {
        for (const frame of passed) frames.push(frame);
      },
      sliceBytes: run.sliceBytes,
      range,
      from,
    });
    let skipped = 0;
    async function* items(): AsyncGenerator<ShardItem> {
      for await (const reading of redeem(document.tickets(), run.threads)) {
        for (const { pieces } of reading.output?.parts ?? []) for (const { rows } of pieces) meter.addRows(rows);
        skipped += reading.rejections.length;
        yield { ...reading, frames: frames.splice(0) };
      }
    }
    return { items: items(), outcome: () => ({ start: document.start, end: document.position, skipped }) };
  }
  return runShard(locations, folder, run, { table: "changesets", options, open });
}

/** Looking into bzip2 takes a whole block, which is left to the shard that has it anyway. */
async function sliceableForm(source: ShardInput["source"], isFirst: boolean): Promise<"bzip2" | "plain"> {
  const start = (): ReturnType<typeof readOn> =>
    readOn(source, { start: 0, end: Math.min(SNIFF_BYTES, source.size ?? 0) });
  const { head, isWhole } = await peek(start(), SNIFF_BYTES);
  const compression = sniffCompression(head);
  if (compression === "gzip") throw unshardable(source, "gzip can be unpacked only from its start");
  if (compression === "bzip2" && !isFirst) return "bzip2";
  const encoding =
    compression === "none" ? sniffEncoding(head) : (await openXml(start(), sharedKernelDecoder)).encoding;
  if (encoding !== "utf-8") throw unshardable(source, `it is in ${encoding.toUpperCase()}, not UTF-8`);
  if (compression === "none") expectXml(head, isWhole);
  return compression === "none" ? "plain" : "bzip2";
}

/** The readings that one run over the whole input would have given. */
export async function* joinShards(items: AsyncIterable<ShardItem>): AsyncGenerator<ChangesetReading> {
  const checker = new StreamChecker();
  let whole: DocumentSummary | undefined;
  for await (const { frames, documents, ...reading } of items) {
    checker.check(frames);
    for (const part of documents) {
      const rootAttributes = whole?.rootAttributes ?? part.rootAttributes;
      whole = {
        ...part,
        rootAttributes,
        records: (whole?.records ?? 0) + part.records,
        paths: new Set([...(whole?.paths ?? []), ...part.paths]),
      };
    }
    yield { ...reading, documents: [] };
  }
  yield { rejections: [], documents: whole ? [whole] : [] };
}
