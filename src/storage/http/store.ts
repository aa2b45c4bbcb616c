// A read-only store on a static web host. It has no listing, so a reader takes every path from the manifest.
import { type Chunks, peek } from "../../base/chunks.js";
import { failure, fileFailure, hasCode, OsmChangesetsError } from "../../base/errors.js";
import type { FileVersion } from "../copies.js";
import { Downloads } from "../download/downloads.js";
import { FileChanged } from "../errors.js";
import { readAt, withFile } from "../files.js";
import { RemoteFiles } from "../remote-files.js";
import { Throttle } from "../retry/throttle.js";
import { type ByteRange, redactUrl, type SourceOptions } from "../source.js";
import type { Remote, RemoteStore, StoredFile } from "../store.js";
import { HttpClient, parseUrl } from "./client.js";
import { HttpSource } from "./source.js";

/** The limit of `readWhole`. A manifest is much smaller, even with the most files and a detailed area. */
const MAX_WHOLE_BYTES = 64e6;

export class WebStore extends RemoteFiles implements RemoteStore {
  readonly label: string;
  private readonly base: URL;
  private readonly ranged: SourceOptions;
  private readonly client: HttpClient;
  /** For requests to the origin. A file that allows more connections is read in pieces, which have their own limit. */
  private readonly atOrigin: Throttle;
  private readonly sources: HttpSource[] = [];
  /** The last seen version of each file. Reads are pinned to that version. */
  private readonly seen = new Map<string, Promise<HttpSource>>();
  /** Once a file has shown this, a whole file is fetched without asking for its size first. */
  private lacksRanges = false;

  constructor(location: string, options: SourceOptions) {
    super();
    this.base = parseUrl(location);
    this.base.pathname = this.base.pathname.replace(/(\/_manifest\.json|\/*)$/, "/");
    this.label = redactUrl(this.base).slice(0, -1);
    this.ranged = { ...options, ranged: true };
    // Files are replaced under their names, so a proxy's old copy would not match the manifest.
    this.client = new HttpClient(options, { "cache-control": "no-cache" });
    this.atOrigin = new Throttle(options.connections ?? 1, options.signal);
  }

  readonly remote: Remote = {
    isStatic: true,
    endpoint: () => this.base.origin,
    stream: (path) => {
      this.seen.delete(path);
      return this.lacksRanges ? this.chunksOf(this.sourceOf(path, false)) : this.stream(path);
    },
    sha256: async (path) => this.copies.sha256(await this.versionOf(path)),
    // The lease is hidden, and hosts answer for hidden files in many ways. Checksums show a commit in progress instead.
    readVersioned: async () => undefined,
    replaceIfUnchanged: async () => this.refuse(),
  };

  labelOf(path: string): string {
    return `${this.label}/${path}`;
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    this.seen.delete(path);
    const source = await this.pinned(path).catch(ignoreAbsent);
    if (!source) return undefined;
    let size = source.size ?? 0;
    if (source.size === undefined) for await (const chunk of this.stream(path)) size += chunk.length;
    return { path, size, modified: 0, isFile: true, lacksRanges: !source.isSeekable };
  }

  async has(): Promise<boolean> {
    return false;
  }

  async *list(): AsyncGenerator<StoredFile> {}

  override async read(path: string, range: ByteRange): Promise<Buffer> {
    const { isSeekable, size = Infinity } = await this.pinned(path);
    if (range.end > size) throw fileFailure("dataset", this.labelOf(path), "it is shorter than expected");
    if (isSeekable) return super.read(path, range);
    // The copy is kept until the store is closed. Otherwise every range could download the file again.
    const copy = await this.localCopy(path);
    return withFile(copy.path, "r", (file) => readAt(file, range.start, range.end - range.start));
  }

  async readWhole(path: string): Promise<Buffer | undefined> {
    const read = await peek(this.chunksOf(this.sourceOf(path, false)), MAX_WHOLE_BYTES).catch(ignoreAbsent);
    if (!read || read.isWhole) return read?.head;
    throw failure("dataset", `${this.labelOf(path)} is larger than ${MAX_WHOLE_BYTES / 1e6} MB`);
  }

  readonly prepare = async (): Promise<void> => this.refuse();
  readonly write = (): never => this.refuse();
  readonly move = async (): Promise<never> => this.refuse();
  readonly remove = this.prepare;
  readonly clear = this.prepare;
  async flush(): Promise<void> {}

  async close(): Promise<void> {
    for (const source of this.sources) source.close();
    await this.clearScratch("").catch(() => {});
  }

  private refuse(): never {
    const advice = "Write to a folder or an s3:// bucket, and publish that.";
    throw failure("usage", `cannot write to ${this.label}: an http(s) URL can only be read`, advice);
  }

  private async *chunksOf(source: HttpSource, range?: ByteRange): Chunks {
    try {
      yield* source.connections > 1 ? source.read(range) : this.atOrigin.stream(() => source.read(range));
    } catch (error) {
      throw asStoreError(error, source.label);
    }
  }

  protected async versionOf(path: string): Promise<FileVersion> {
    const source = await this.pinned(path);
    const name = `${source.version ?? this.sources.indexOf(source)} ${path}`;
    return { name, size: source.size ?? 0, read: (range) => this.chunksOf(source, range) };
  }

  private pinned(path: string): Promise<HttpSource> {
    const opened = this.seen.get(path) ?? this.open(this.sourceOf(path, true));
    this.seen.set(path, opened);
    return opened;
  }

  private async open(source: HttpSource): Promise<HttpSource> {
    await this.atOrigin
      .run(() => Downloads.of(this.ranged).throttle.run(() => source.open()))
      .catch((error) => Promise.reject(asStoreError(error, source.label)));
    this.lacksRanges = !source.isSeekable;
    return source;
  }

  private sourceOf(path: string, ranged: boolean): HttpSource {
    const url = new URL(this.base);
    url.pathname += path.split("/").map(encodeURIComponent).join("/").replaceAll("%3D", "=");
    const source = new HttpSource(url.href, ranged ? this.ranged : { ...this.ranged, ranged }, this.client);
    this.sources.push(source);
    return source;
  }
}

/** After a "dataset" error, the caller reads the manifest again to distinguish a commit from damage. */
function asStoreError(error: unknown, file: string): unknown {
  if (!hasCode(error, "input") && !(error instanceof FileChanged)) return error;
  const { problem, isMissing } = error.details;
  return new OsmChangesetsError({
    ...error.details,
    code: "dataset",
    file,
    problem: isMissing ? "it is missing" : problem,
  });
}

function ignoreAbsent(error: unknown): undefined {
  if (hasCode(error, "dataset") && error.details.isMissing) return undefined;
  throw error;
}
