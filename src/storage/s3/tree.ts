// A bucket's objects as inputs.
import { Downloads } from "../download/downloads.js";
import { Reads } from "../download/reads.js";
import { isBucket, type Source, type SourceOptions } from "../source.js";
import { asFolder, type Tree } from "../tree.js";
import { BucketClient } from "./client.js";
import { responseOf } from "./errors.js";
import { parseBucketLocation } from "./location.js";
import { listObjects, type ObjectFacts, readObject, statObject, unquoted } from "./objects.js";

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
      return facts && objectSource(client, facts);
    },
    async *list(folder) {
      for await (const facts of listObjects(client, folder)) yield [facts.key, objectSource(client, facts)];
    },
  };
}

async function hasObjects(client: BucketClient, folder: string): Promise<boolean> {
  const first = await listObjects(client, asFolder(folder), 2)
    .next()
    .catch(() => undefined);
  return first?.done === false;
}

function objectSource(client: BucketClient, facts: ObjectFacts): Source {
  const label = client.labelOf(facts.key);
  const downloads = Downloads.of(client.options);
  const reads = new Reads(label, client.options.signal);
  return {
    label,
    name: label,
    size: facts.size,
    version: unquoted(facts.etag) || undefined,
    isSeekable: true,
    connections: downloads.connections,
    downloads,
    async open() {},
    read: (range) => reads.run((signal) => readObject(client, facts, range, signal)),
    close: () => reads.stop(),
  };
}
