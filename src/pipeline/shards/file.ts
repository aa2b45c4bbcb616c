// A shard's result, in one file that appears by a rename. So a shard that runs twice, even at the same
// time, does no harm, and shards need no lock.
//
// The file is what the shard's workers gave, item by item, each behind its length; then a label in JSON,
// and the label's length.
import { createHash, randomUUID } from "node:crypto";
import { type FileHandle, mkdir, open, rename } from "node:fs/promises";
import { deserialize, serialize } from "node:v8";
import { z } from "zod";
import { OsmChangesetsError } from "../../base/errors.js";
import { shardsPath } from "../../dataset/layout.js";
import { sourceSchema } from "../../dataset/manifest.js";
import { StagedFile } from "../../dataset/staged-file.js";
import { readAt, syncFolder, withFile } from "../../storage/files.js";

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
  }),
  overwrite: z.boolean(),
  /** Where it began, and where the next shard must: null at the input's end. Absent if it found no record. */
  start: position.nullish(),
  end: position.nullish(),
  /** Of the items. */
  bytes: z.number(),
  sha256: z.string(),
});

export type ShardLabel = z.infer<typeof labelSchema>;

export function shardPath(folder: string, { index, count }: Shard): string {
  return shardsPath(folder, `${index}-of-${count}.shard`);
}

export function parseShardName(name: string): Shard | undefined {
  const parts = /^(\d+)-of-(\d+)\.shard$/.exec(name);
  return parts ? { index: Number(parts[1]), count: Number(parts[2]) } : undefined;
}

/** The bytes of the input in which a shard's records start. */
export function rangeOf({ index, count }: Shard, size: number): { start: number; end: number } {
  const [start, end] = [index, index + 1].map((share) => Number((BigInt(size) * BigInt(share)) / BigInt(count)));
  return { start, end };
}

/** Returns the file's size. `label` is asked for when the items have ended. */
export async function writeShard(
  folder: string,
  shard: Shard,
  items: AsyncIterable<unknown>,
  label: () => Omit<ShardLabel, "bytes" | "sha256">,
): Promise<number> {
  await mkdir(shardsPath(folder), { recursive: true });
  const file = new StagedFile(shardsPath(folder, `${randomUUID()}.tmp`));
  try {
    for await (const item of items) {
      const bytes = serialize(item);
      await file.append(lengthOf(bytes), bytes);
    }
    const text = Buffer.from(JSON.stringify({ ...label(), bytes: file.bytes, sha256: file.sha256() }));
    await file.append(text, lengthOf(text));
    await file.sync();
    await rename(file.path, shardPath(folder, shard));
    await syncFolder(shardsPath(folder));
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

export function readLabel(path: string): Promise<ShardLabel> {
  return withFile(path, "r", (file) => labelIn(file, path));
}

async function labelIn(file: FileHandle, path: string): Promise<ShardLabel> {
  const { size } = await file.stat();
  const length = size < 4 ? Infinity : (await readAt(file, size - 4, 4)).readUInt32LE();
  if (length > Math.min(size - 4, 1 << 20)) throw damaged(path);
  const text = (await readAt(file, size - 4 - length, length)).toString();
  try {
    return labelSchema.parse(JSON.parse(text));
  } catch {
    throw damaged(path);
  }
}

/** Reads through one handle, so a twin that replaces the file meanwhile changes nothing. `check` sees the label first. */
export async function* readItems<Item>(path: string, check: (label: ShardLabel) => void): AsyncGenerator<Item> {
  const file = await open(path);
  try {
    const label = await labelIn(file, path);
    check(label);
    // Damaged items could fail in any way once they are used, so the sum comes first.
    const hash = createHash("sha256");
    for await (const item of framesIn(file, label.bytes, path)) hash.update(lengthOf(item)).update(item);
    if (hash.digest("hex") !== label.sha256) throw damaged(path);
    for await (const item of framesIn(file, label.bytes, path)) yield deserialize(item);
  } finally {
    await file.close();
  }
}

async function* framesIn(file: FileHandle, end: number, path: string): AsyncGenerator<Buffer> {
  for (let at = 0; at < end; ) {
    const length = (await readAt(file, at, 4)).readUInt32LE();
    if (at + 4 + length > Math.min(end, (await file.stat()).size)) throw damaged(path);
    yield await readAt(file, at + 4, length);
    at += 4 + length;
  }
}

function damaged(file: string): OsmChangesetsError {
  return new OsmChangesetsError({
    code: "dataset",
    file,
    problem: "this shard's result is damaged",
    advice: "Run that shard again.",
  });
}
