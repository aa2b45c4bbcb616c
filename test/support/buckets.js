// Datasets into and out of the buckets of s3-server.js, without the tool's help.
import { mkdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { pathsBelow, tempPath, writeAt } from "./cli.js";

export function upload(bucket, folder, prefix = "out/") {
  for (const path of pathsBelow(folder))
    if (statSync(join(folder, path)).isFile()) bucket.put(prefix + path, readFileSync(join(folder, path)));
  return bucket;
}

/** Returns a new folder with everything below the prefix, except a released lease, which always stays. */
export function download(bucket, prefix = "out/") {
  const folder = tempPath();
  mkdirSync(folder);
  for (const [key, { bytes }] of bucket.objects)
    if (key.startsWith(prefix) && !isReleasedLease(key, bytes)) writeAt(join(folder, key.slice(prefix.length)), bytes);
  return folder;
}

const isReleasedLease = (key, bytes) => key.endsWith("/lease.json") && !/"holder"|"journal"/.test(bytes);

export const isChange = ({ method }) => method !== "GET" && method !== "HEAD";

/** As if its holder had been silent for three minutes. */
export function ageLease(bucket, prefix = "out/") {
  const lease = bucket.objects.get(`${prefix}.osm-changesets/lease.json`);
  if (lease) lease.modified -= 180_000;
}
