// A bucket's objects as inputs.
import type { Chunks } from "../../base/chunks.js";
import { Downloads } from "../download/downloads.js";
import { Reads } from "../download/reads.js";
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
  readonly connections: number;
  readonly downloads: Downloads;
  private readonly reads: Reads;

  constructor(
    private readonly client: BucketClient,
    private readonly facts: ObjectFacts,
  ) {
    this.label = this.name = client.labelOf(facts.key);
    this.size = facts.size;
    this.version = facts.etag.replaceAll('"', "") || undefined;
    this.downloads = Downloads.of(client.options);
    this.connections = this.downloads.connections;
    this.reads = new Reads(this.label, client.options.signal);
  }

  async open(): Promise<void> {}

  read(range?: ByteRange): Chunks {
    return this.reads.run((signal) => readObject(this.client, this.facts, range, signal));
  }

  close(): void {
    this.reads.stop();
  }
}
