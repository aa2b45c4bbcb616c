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
      if (status.type !== "DIRECTORY") yield [path, new HdfsSource(client, path, status)];
      else if (depth > 1) yield* list(`${path}/`, depth - 1);
    }
  }
  return {
    path: client.path,
    labelOf: (path) => client.labelOf(path),
    pathOf: () => undefined,
    async file(path) {
      const status = await client.status(path);
      return status?.type === "FILE" ? new HdfsSource(client, path, status) : undefined;
    },
    list,
  };
}

class HdfsSource implements Source {
  readonly label: string;
  readonly name: string;
  readonly size: number;
  readonly version: string;
  readonly isSeekable = true;
  readonly downloads: Downloads;
  private isClosed = false;

  constructor(
    private readonly client: WebHdfsClient,
    private readonly path: string,
    status: FileStatus,
  ) {
    this.label = this.name = client.labelOf(path);
    this.size = status.length;
    this.downloads = Downloads.of(client.options);
    this.version = versionOf(status);
  }

  async open(): Promise<void> {}

  read({ start, end }: ByteRange = { start: 0, end: this.size }): Chunks {
    this.isClosed = false;
    return resumed(
      this.label,
      this.client.options,
      { start, end: Math.min(end, this.size) },
      (rest) => this.request(rest),
      this.client.history,
    );
  }

  close(): void {
    this.isClosed = true;
    this.client.close();
  }

  /** WebHDFS has no conditional requests, so the version is checked after the file has been opened. */
  private async *request(range: ByteRange): Chunks {
    if (this.isClosed) throw new Error(`${this.label} is closed`);
    const opened = await this.client.open(this.path, range).then(
      (chunks) => ({ chunks, error: undefined }),
      (error: unknown) => ({ chunks: undefined, error }),
    );
    if (opened.error instanceof TransientError) throw opened.error;
    // The server refuses a range that the file no longer has, which also means that the file has changed.
    const status = await this.client.status(this.path);
    const isSame = status !== undefined && versionOf(status) === this.version;
    if (isSame && opened.chunks) return yield* opened.chunks;
    if (isSame && opened.error) throw opened.error;
    throw new FileChanged(this.label);
  }
}

function versionOf({ fileId, modificationTime, length }: FileStatus): string {
  return `${fileId} ${modificationTime} ${length}`;
}
