// A bucket's objects as inputs.
import type { Chunks } from "../../base/chunks.js";
import { type ByteRange, isBucket, type Source, type SourceOptions } from "../source.js";
import { asFolder, type Tree } from "../tree.js";
import { BucketClient } from "./client.js";
import { responseOf } from "./errors.js";
import { parseBucketLocation } from "./location.js";
import { listObjects, type ObjectFacts, readObject, statObject } from "./objects.js";

export function bucketTree(location: string, options: SourceOptions): Tree {
  const { bucket, key } = parseBucketLocation(location);
  const client = new BucketClient(bucket, options, "input");
  return {
    path: key,
    labelOf: (path) => client.labelOf(path),
    pathOf(other) {
      const parsed = isBucket(other) ? parseBucketLocation(other) : undefined;
      return parsed?.bucket === bucket ? parsed.key : undefined;
    },
    async file(path) {
      if (path === "" || path.endsWith("/")) return undefined;
      const facts = await statObject(client, path).catch(async (error) => {
        // A policy that allows only what lies below a prefix denies the prefix itself.
        const isFolder =
          responseOf(error).status === 403 && (await hasObjects(client, path.replace(/[^/]*[*?[{].*/s, "")));
        return isFolder ? undefined : Promise.reject(error);
      });
      return facts && new ObjectSource(client, facts);
    },
    async *list(folder) {
      for await (const facts of listObjects(client, folder)) yield [facts.key, new ObjectSource(client, facts)];
    },
  };
}

async function hasObjects(client: BucketClient, folder: string): Promise<boolean> {
  const first = await listObjects(client, asFolder(folder), 2)
    .next()
    .catch(() => undefined);
  return first?.done === false;
}

class ObjectSource implements Source {
  readonly label: string;
  readonly name: string;
  readonly size: number;
  readonly version?: string;
  readonly isSeekable = true;
  private reading?: AbortController;

  constructor(
    private readonly client: BucketClient,
    private readonly facts: ObjectFacts,
  ) {
    this.label = this.name = client.labelOf(facts.key);
    this.size = facts.size;
    this.version = facts.etag.replaceAll('"', "") || undefined;
  }

  async open(): Promise<void> {}

  async *read(range?: ByteRange): Chunks {
    const { signal } = this.client.options;
    signal?.throwIfAborted();
    const reading = new AbortController();
    const stop = (): void => reading.abort(signal?.reason);
    this.reading = reading;
    signal?.addEventListener("abort", stop);
    try {
      yield* readObject(this.client, this.facts, range, reading.signal);
    } finally {
      signal?.removeEventListener("abort", stop);
    }
  }

  close(): void {
    this.reading?.abort();
  }
}
