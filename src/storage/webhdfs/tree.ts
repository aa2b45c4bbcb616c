// Files in HDFS as inputs.
import type { Chunks } from "../../base/chunks.js";
import { Downloads } from "../download/downloads.js";
import { FileChanged } from "../errors.js";
import { TransientError } from "../retry/backoff.js";
import { resumed } from "../retry/resume.js";
import type { ByteRange, Source, SourceOptions } from "../source.js";
import type { Tree } from "../tree.js";
import { type FileStatus, WebHdfsClient } from "./client.js";

export function webHdfsTree(location: string, options: SourceOptions): Tree {
  const client = new WebHdfsClient(location, options);
  async function* list(folder: string, depth: number): AsyncGenerator<[string, Source]> {
    for (const status of await client.list(folder)) {
      const path = folder + status.pathSuffix;
      if (status.type !== "DIRECTORY") yield [path, hdfsSource(client, path, status)];
      else if (depth > 1) yield* list(`${path}/`, depth - 1);
    }
  }
  return {
    path: client.path,
    labelOf: (path) => client.labelOf(path),
    pathOf: () => undefined,
    async file(path) {
      const status = await client.status(path);
      return status?.type === "FILE" ? hdfsSource(client, path, status) : undefined;
    },
    list,
  };
}

function hdfsSource(client: WebHdfsClient, path: string, listed: FileStatus): Source {
  const { options, history } = client;
  const label = client.labelOf(path);
  const version = versionOf(listed);
  let isClosed = false;

  /** WebHDFS has no conditional requests, so the version is checked after the file has been opened. */
  async function* request(range: ByteRange): Chunks {
    if (isClosed) throw new Error(`${label} is closed`);
    const opened = await client.open(path, range).then(
      (chunks) => ({ chunks, error: undefined }),
      (error: unknown) => ({ chunks: undefined, error }),
    );
    if (opened.error instanceof TransientError) throw opened.error;
    // The server refuses a range that the file no longer has, which also means that the file has changed.
    const status = await client.status(path);
    const isSame = status !== undefined && versionOf(status) === version;
    if (isSame && opened.chunks) return yield* opened.chunks;
    if (isSame && opened.error) throw opened.error;
    throw new FileChanged(label);
  }

  return {
    label,
    name: label,
    size: listed.length,
    version,
    isSeekable: true,
    downloads: Downloads.of(options),
    async open() {},
    read({ start, end } = { start: 0, end: listed.length }) {
      isClosed = false;
      return resumed({ label, options, history, request }, { start, end: Math.min(end, listed.length) });
    },
    close() {
      isClosed = true;
      client.close();
    },
  };
}

function versionOf({ fileId, modificationTime, length }: FileStatus): string {
  return `${fileId} ${modificationTime} ${length}`;
}
