// A shard's result, in one file that appears atomically. So a shard that runs twice, even at the same time, does no
// harm, and shards need no lock.
//
// The file contains the items that the shard's workers produced, each after its length. Then come a label in JSON and
// the label's length.

import { createHash } from "node:crypto";
import { deserialize, serialize } from "node:v8";
import { z } from "zod";
import { fileFailure } from "../../base/errors.js";
import { StagedFile } from "../../dataset/commit/staged-file.js";
import { SHARDS } from "../../dataset/layout.js";
import { sourceSchema } from "../../dataset/manifest.js";
import { parseJson } from "../../dataset/parse-json.js";
import { openFile } from "../../storage/open-file.js";
import type { ByteRange } from "../../storage/source.js";
import { type RangedFile, rangedFile, type Store } from "../../storage/store.js";

export interface Shard {
  index: number;
  count: number;
}

const position = z.object({
  bit: z.number(),
  offset: z.number(),
  place: z.object({ open: z.array(z.string()), isAfterRoot: z.boolean() }),
});

const labelSchema = z.object({
  /** What all shards of a run must agree on. */
  run: z.object({
    version: z.string(),
    table: z.enum(["changesets", "elements"]),
    source: sourceSchema.omit({ timestamp: true }),
    options: z.record(z.string(), z.json()),
    /** Present if the shards together read only these bytes of the input. */
    range: z.object({ start: z.number(), end: z.number() }).optional(),
  }),
  overwrite: z.boolean(),
  /** Where it began, and where the next shard must: null at the input's end. Absent if it found no record. */
  start: position.nullish(),
  end: position.nullish(),
  /** The size and the checksum of the items. */
  bytes: z.number(),
  sha256: z.string(),
});

/** The options can hold an area, which takes up to 14 bytes for each of a million vertices. */
const MAX_LABEL_BYTES = 32 * 1024 * 1024;

export type ShardLabel = z.infer<typeof labelSchema>;
export type ShardRun = ShardLabel["run"];

function shardPath({ index, count }: Shard): string {
  return `${SHARDS}/${index}-of-${count}.shard`;
}

export function parseShardPath(path: string): Shard | undefined {
  const parts = /\/(\d+)-of-(\d+)\.shard$/.exec(path);
  return parts ? { index: Number(parts[1]), count: Number(parts[2]) } : undefined;
}

/** The bytes of the input in which a shard's records start. */
export function rangeOf({ index, count }: Shard, { range, source }: ShardRun): ByteRange {
  const all = range ?? { start: 0, end: source.size ?? 0 };
  const size = BigInt(all.end - all.start);
  const [start, end] = [index, index + 1].map((share) => all.start + Number((size * BigInt(share)) / BigInt(count)));
  return { start, end };
}

/** Returns the file's size, or undefined if its temporary file was removed. `label` is called after the last item. */
export async function writeShard(
  store: Store,
  shard: Shard,
  items: AsyncIterable<unknown> | [],
  label: () => Omit<ShardLabel, "bytes" | "sha256">,
): Promise<number | undefined> {
  const file = new StagedFile(store, SHARDS);
  try {
    await file.append();
    for await (const item of items) {
      const bytes = serialize(item);
      await file.append(lengthOf(bytes), bytes);
    }
    const text = Buffer.from(JSON.stringify({ ...label(), bytes: file.bytes, sha256: file.sha256() }));
    await file.append(text, lengthOf(text));
    await file.end();
    await store.flush();
    if (!(await store.move(file.path, shardPath(shard)))) return undefined;
    await store.flush();
    return file.bytes;
  } finally {
    await file.discard();
  }
}

function lengthOf(bytes: Uint8Array): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return length;
}

export async function readLabel(store: Store, shard: Shard): Promise<ShardLabel> {
  const path = shardPath(shard);
  return labelIn(rangedFile(store, (await store.stat(path)) ?? { path, size: 0 }));
}

async function labelIn({ label: path, size, read }: RangedFile): Promise<ShardLabel> {
  const length = size < 4 ? Infinity : (await read({ start: size - 4, end: size })).readUInt32LE();
  if (length > Math.min(size - 4, MAX_LABEL_BYTES)) throw damaged(path);
  const text = (await read({ start: size - 4 - length, end: size - 4 })).toString();
  const label = parseJson(labelSchema, text);
  if (!label) throw damaged(path);
  return label;
}

/** Reads one version of the file, even if another run of the same shard replaces it. `check` sees the label first. */
export async function* readItems<Item>(
  store: Store,
  shard: Shard,
  check: (label: ShardLabel) => void,
): AsyncGenerator<Item> {
  const file = await openFile(store, shardPath(shard));
  try {
    const label = await labelIn(file);
    check(label);
    // Damaged items could fail in any way once they are used, so the checksum is verified first.
    const hash = createHash("sha256");
    for await (const item of framesIn(file, label.bytes)) hash.update(lengthOf(item)).update(item);
    if (hash.digest("hex") !== label.sha256) throw damaged(file.label);
    for await (const item of framesIn(file, label.bytes)) yield deserialize(item);
  } finally {
    await file.close();
  }
}

async function* framesIn({ label, size, read }: RangedFile, end: number): AsyncGenerator<Buffer> {
  for (let at = 0; at < end; ) {
    const length = (await read({ start: at, end: at + 4 })).readUInt32LE();
    if (at + 4 + length > Math.min(end, size)) throw damaged(label);
    yield await read({ start: at + 4, end: at + 4 + length });
    at += 4 + length;
  }
}

function damaged(file: string): Error {
  return fileFailure("dataset", file, "this shard's result is damaged", "Run that shard again.");
}
