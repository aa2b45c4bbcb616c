import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import type { Chunks } from "../../base/chunks.js";
import { fileFailure, OsmChangesetsError } from "../../base/errors.js";
import { DEFAULT_CONNECTIONS, Downloads } from "../download/downloads.js";
import { readInPieces } from "../download/pieces.js";
import { Reads } from "../download/reads.js";
import { FileChanged } from "../errors.js";
import { Backoff, TransientError } from "../retry/backoff.js";
import { type ReadHistory, resumed } from "../retry/resume.js";
import { type ByteRange, redactUrl, type Source, type SourceOptions } from "../source.js";
import { describeStatus, type FinalResponse, HttpClient, parseUrl } from "./client.js";

/** The responses of S3 and its imitations, of Google Cloud Storage and of Azure have one of these. */
const BUCKET_HEADERS = ["x-amz-request-id", "x-goog-generation", "x-ms-blob-type"];
/** After this much, a run waits through an outage. It is more than the size of a checksum file. */
const WORTH_KEEPING_BYTES = 64 * 1024;

/** A download that resumes after an interruption, and never joins two versions of a file. */
export class HttpSource implements Source {
  readonly label: string;
  name: string;
  size?: number;
  version?: string;
  isSeekable = false;
  connections = 1;
  readonly downloads: Downloads;
  private readonly given: URL;
  /** After redirects. */
  private url: URL;
  /** What `If-Range` accepts: a strong ETag or a modification time. */
  private validator?: string;
  private etag?: string;
  private isOpen = false;
  /** The response to `open`, whose body the first read uses. */
  private unread?: IncomingMessage;
  private readonly history: ReadHistory = {};
  private readonly reads: Reads;

  constructor(
    location: string,
    private readonly options: SourceOptions,
    private readonly client = new HttpClient(options),
  ) {
    this.url = this.given = parseUrl(location);
    this.label = this.name = redactUrl(this.url);
    this.downloads = Downloads.of(options);
    this.reads = new Reads(this.label, options.signal);
  }

  async open(): Promise<void> {
    if (this.isOpen) return;
    const { signal, release } = this.reads.start();
    this.history.hasReceived ||= this.downloads.bytes > WORTH_KEEPING_BYTES;
    const backoff = new Backoff(this.label, { ...this.options, signal }, () => this.history.hasReceived === true);
    const { url, response } = await backoff.retry(() => this.requestStart(signal)).finally(release);
    this.expectContent(response);
    // "latest" may point elsewhere by the time of a retry, so the redirect is not followed again.
    this.url = url;
    this.name = redactUrl(url);
    this.size = extentOf(response).size;
    this.validator = validatorOf(response);
    this.etag = response.headers.etag;
    // The query may select the content or only sign the request, so it is part of the version unless there is a strong
    // ETag.
    const mark = this.etag ?? this.validator;
    this.version = mark && (this.etag === this.validator ? mark : `${mark} ${this.given.search}`);
    const hasRanges = response.statusCode === 206 && this.size !== undefined;
    this.isSeekable = hasRanges && this.options.ranged === true;
    if (hasRanges && this.validator) this.connections = this.options.connections ?? this.politeConnections(response);
    this.isOpen = true;
    response.on("error", () => {});
    if (!this.options.ranged) this.unread = response;
    else if (hasRanges) await this.client.discard(response).catch(() => {});
    else response.destroy();
  }

  async *read(range?: ByteRange): Chunks {
    await this.open();
    const { label, options, history, size = Infinity } = this;
    const wanted = range ?? { start: 0, end: size };
    history.hasReceived ||= this.downloads.bytes > WORTH_KEEPING_BYTES;
    const isInPieces = this.connections > 1;
    const request = (rest: ByteRange, signal?: AbortSignal): Chunks =>
      this.request(rest, signal, !range && !isInPieces);
    const download = isInPieces ? readInPieces : resumed;
    yield* this.reads.run((signal) => download({ label, options, history, request }, wanted, signal));
  }

  close(): void {
    this.reads.stop();
    this.unread?.destroy();
    this.unread = undefined;
    this.client.close();
  }

  /** Even for the whole file, this asks for a range. Only the response to that proves that the server has ranges. */
  private async requestStart(signal: AbortSignal): Promise<FinalResponse> {
    const { ranged } = this.options;
    const first = await this.client.get(this.given, { range: ranged ? "bytes=0-0" : "bytes=0-" }, signal);
    const { start, end, size } = extentOf(first.response);
    const isOnlyPart = first.response.statusCode === 206 && !ranged && (start !== 0 || end !== size);
    // An empty file has no range at all.
    if (first.response.statusCode !== 416 && !isOnlyPart) return first;
    first.response.destroy();
    return this.client.get(this.given, {}, signal);
  }

  /** A bucket's URL with a query may be signed. It can expire, which only a single long request survives. */
  private politeConnections({ headers }: IncomingMessage): number {
    const isBucket = BUCKET_HEADERS.some((name) => name in headers) && this.given.search === "";
    return isBucket || this.url.host !== this.given.host ? DEFAULT_CONNECTIONS : 1;
  }

  private async *request({ start, end }: ByteRange, signal: AbortSignal | undefined, isWhole: boolean): Chunks {
    const { unread } = this;
    this.unread = undefined;
    if (start > 0) unread?.destroy();
    const response = (start === 0 && unread) || (await this.requestFrom(start, isWhole ? undefined : end, signal));
    // A server may ignore the range, and send more than was asked for.
    const extent = extentOf(response);
    let position = extent.start;
    for await (const chunk of this.client.body(response, signal)) {
      const wanted = chunk.subarray(Math.max(0, start - position), Math.max(0, end - position));
      position += chunk.length;
      if (wanted.length > 0) yield wanted;
      // A response that ends here is read to its end, so that its connection can be used again.
      if (position >= end && position !== extent.end) return;
    }
    if (position < start) throw new TransientError("the response was incomplete");
  }

  private async requestFrom(start: number, end: number | undefined, signal?: AbortSignal): Promise<IncomingMessage> {
    const { validator, label: file } = this;
    const isPartial = start > 0 || end !== undefined;
    const isResumingWhole = start > 0 && (end === undefined || !this.options.ranged);
    const advice = "Run the command again.";
    const tryLater = (problem: string): Error => fileFailure("unavailable", file, problem, advice);
    if (isResumingWhole && !validator) {
      throw tryLater(
        "the download was interrupted, and cannot be resumed safely because the server sends no ETag or date",
      );
    }
    const range = `bytes=${start}-${end === undefined ? "" : end - 1}`;
    const isOneOfSeveral = this.connections > 1 && this.downloads.throttle.allowsSeveral;
    const response = await this.get(isPartial ? { range, ...(validator && { "if-range": validator }) } : {}, signal);
    // Some mirrors answer 403 to a client that has too many connections.
    if (response.statusCode === 403 && isOneOfSeveral) {
      response.destroy();
      throw new TransientError(describeStatus(response), 0, true);
    }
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
    if (!isRefused && isSameSize && isSameVersion) throw tryLater("the server sent the wrong range");
    const more = this.connections > 1 ? " If this happens every time, pass --connections 1." : "";
    throw new FileChanged(file, { advice: advice + more });
  }

  /** A redirect to a signed URL expires. The origin is then asked again, and must name the same file. */
  private async get(headers: OutgoingHttpHeaders, signal?: AbortSignal): Promise<IncomingMessage> {
    const { response } = await this.client.get(this.url, headers, signal);
    const isRefused = [400, 401, 403, 410].includes(response.statusCode ?? 0);
    if (!isRefused || this.url.search === "" || this.url.href === this.given.href) return response;
    response.destroy();
    const renewed = await this.client.get(this.given, headers, signal);
    const isSameFile = redactUrl(renewed.url) === this.name;
    if (isSameFile) this.url = renewed.url;
    else renewed.response.destroy();
    return isSameFile ? renewed.response : response;
  }

  private expectContent(response: IncomingMessage): void {
    if (response.statusCode === 200 || response.statusCode === 206) return;
    response.destroy();
    const isMissing = response.statusCode === 404 || response.statusCode === 410;
    throw new OsmChangesetsError({ code: "input", file: this.label, problem: describeStatus(response), isMissing });
  }
}

function validatorOf({ headers }: IncomingMessage): string | undefined {
  return headers.etag && !headers.etag.startsWith("W/") ? headers.etag : headers["last-modified"];
}

/** Where in the file the body starts and ends, and the whole file's size. */
function extentOf({ statusCode, headers }: IncomingMessage): { start: number; end?: number; size?: number } {
  const toNumber = (text?: string): number | undefined => (text === undefined ? undefined : Number(text));
  const length = toNumber(headers["content-length"]);
  if (statusCode !== 206) return { start: 0, end: length, size: length };
  const [, first = Infinity, last, size] = /^bytes (\d+)-(\d+)\/(\d+)?/.exec(headers["content-range"] ?? "") ?? [];
  return { start: Number(first), end: Number(last) + 1, size: toNumber(size) };
}
