import type { IncomingMessage } from "node:http";
import type { Chunks } from "../../base/chunks.js";
import { OsmChangesetsError } from "../../base/errors.js";
import { Backoff, TransientError } from "../retry/backoff.js";
import { type ByteRange, redactUrl, type Source, type SourceOptions } from "../source.js";
import { describeStatus, HttpClient, parseUrl } from "./client.js";

/** The bytes that each run has received from all of its URLs. The sources of a run share one options object. */
const received = new WeakMap<SourceOptions, number>();
/** After this much, a run waits through an outage. It is more than the size of a checksum file. */
const WORTH_KEEPING_BYTES = 64 * 1024;

/** A download that resumes after an interruption, and never joins two versions of a file. */
export class HttpSource implements Source {
  readonly label: string;
  name: string;
  size?: number;
  version?: string;
  isSeekable = false;
  private url: URL;
  /** What `If-Range` accepts: a strong ETag or a modification time. */
  private validator?: string;
  private etag?: string;
  private isOpen = false;
  private hasBegun = false;
  /** The response to `open`, whose body the first read uses. */
  private unread?: IncomingMessage;
  private readonly client: HttpClient;
  /**
   * One for each request in progress. After `close`, a request that was reading ahead must not keep the process alive.
   */
  private readonly backoffs = new Set<Backoff>();

  constructor(
    location: string,
    private readonly options: SourceOptions,
  ) {
    this.url = parseUrl(location);
    this.label = this.name = redactUrl(this.url);
    this.client = new HttpClient(options);
  }

  async open(): Promise<void> {
    if (this.isOpen) return;
    const headers = this.options.ranged ? { range: "bytes=0-0" } : {};
    const backoff = this.backoff();
    const { url, response } = await backoff
      .retry(() => this.client.get(this.url, headers))
      .finally(() => this.backoffs.delete(backoff));
    this.expectContent(response);
    // "latest" may point elsewhere by the time of a retry, so the redirect is not followed again.
    const { search } = this.url;
    this.url = url;
    this.name = redactUrl(url);
    this.size = extentOf(response).size;
    this.validator = validatorOf(response);
    this.etag = response.headers.etag;
    // The query may select the content or only sign the request, so it is part of the version unless there is a strong
    // ETag.
    const mark = this.etag ?? this.validator;
    this.version = mark && (this.etag === this.validator ? mark : `${mark} ${search}`);
    this.isSeekable = response.statusCode === 206 && this.size !== undefined;
    this.isOpen = true;
    if (this.options.ranged) response.destroy();
    else this.unread = response.on("error", () => {});
  }

  async *read(range?: ByteRange): Chunks {
    await this.open();
    const backoff = this.backoff();
    try {
      yield* this.resuming(backoff, range);
    } finally {
      this.backoffs.delete(backoff);
    }
  }

  close(): void {
    for (const backoff of this.backoffs) backoff.cancel();
    this.backoffs.clear();
    this.unread?.destroy();
    this.client.close();
  }

  private async *resuming(backoff: Backoff, range?: ByteRange): Chunks {
    const end = range?.end ?? this.size;
    let at = range?.start ?? 0;
    while (at !== end) {
      try {
        const response = this.unread ?? (await this.requestFrom(at, range?.end));
        this.unread = undefined;
        // A server may ignore the range and send what has been read already.
        let position = extentOf(response).start;
        for await (const chunk of this.client.body(response)) {
          const fresh = chunk.subarray(at - position, end === undefined ? undefined : end - position);
          position += chunk.length;
          if (fresh.length === 0) continue;
          at += fresh.length;
          this.hasBegun = true;
          received.set(this.options, (received.get(this.options) ?? 0) + fresh.length);
          backoff.reset();
          yield fresh;
          if (at === end && position > end) break;
        }
        if (end === undefined && position >= at) return;
        if (at !== end) throw new TransientError("the response was incomplete");
      } catch (error) {
        await backoff.after(error);
      }
    }
  }

  private backoff(): Backoff {
    const hasWorkToLose = (): boolean => this.hasBegun || (received.get(this.options) ?? 0) > WORTH_KEEPING_BYTES;
    const backoff = new Backoff(this.label, this.options, hasWorkToLose);
    this.backoffs.add(backoff);
    return backoff;
  }

  private async requestFrom(start: number, end?: number): Promise<IncomingMessage> {
    const { validator } = this;
    const isPartial = start > 0 || end !== undefined;
    const isResumingWhole = start > 0 && (end === undefined || !this.options.ranged);
    if (isResumingWhole && !validator) {
      throw this.tryLater(
        "the download was interrupted, and cannot be resumed safely because the server sends no ETag or date",
      );
    }
    const range = `bytes=${start}-${end === undefined ? "" : end - 1}`;
    const headers = isPartial ? { range, ...(validator && { "if-range": validator }) } : {};
    const { response } = await this.client.get(this.url, headers);
    const extent = extentOf(response);
    // A range that the file no longer has, or a failed condition, means a change as well.
    const isRefused = response.statusCode === 416 || response.statusCode === 412;
    if (!isRefused) this.expectContent(response);
    const isSameSize = extent.size === undefined || this.size === undefined || extent.size === this.size;
    // A weak ETag cannot show that the file is the same, but it can show that it is not.
    const isSameEtag = (response.headers.etag ?? this.etag) === this.etag;
    const isSameVersion =
      isSameEtag && (validatorOf(response) ?? (response.statusCode === 206 ? validator : undefined)) === validator;
    if (!isRefused && isSameSize && isSameVersion && extent.start <= start) return response;
    response.destroy();
    const hasChanged = isRefused || !isSameSize || !isSameVersion;
    throw this.tryLater(hasChanged ? "the file changed during the download" : "the server sent the wrong range");
  }

  private expectContent(response: IncomingMessage): void {
    if (response.statusCode === 200 || response.statusCode === 206) return;
    response.destroy();
    const isMissing = response.statusCode === 404 || response.statusCode === 410;
    throw new OsmChangesetsError({ code: "input", file: this.label, problem: describeStatus(response), isMissing });
  }

  private tryLater(problem: string): OsmChangesetsError {
    return new OsmChangesetsError({ code: "unavailable", file: this.label, problem, advice: "Run the command again." });
  }
}

function validatorOf({ headers }: IncomingMessage): string | undefined {
  return headers.etag && !headers.etag.startsWith("W/") ? headers.etag : headers["last-modified"];
}

/** Where in the file the body starts, and the whole file's size. */
function extentOf({ statusCode, headers }: IncomingMessage): { start: number; size?: number } {
  const partial = /^bytes (\d+)-\d+\/(\d+)?/.exec(headers["content-range"] ?? "");
  const [start, size] = statusCode === 206 ? [partial?.[1] ?? Infinity, partial?.[2]] : [0, headers["content-length"]];
  return { start: Number(start), size: size === undefined ? undefined : Number(size) };
}
