// A feed on an HTTP server.
import { peek } from "../base/chunks.js";
import { failure } from "../base/errors.js";
import { describeStatus, HttpClient, parseUrl } from "../storage/http/client.js";
import { Backoff, TransientError } from "../storage/retry/backoff.js";
import { Throttle } from "../storage/retry/throttle.js";
import { redactUrl, type SourceOptions } from "../storage/source.js";
import { DOWNLOADS, type Feed, type FeedKind, MAX_FILE_BYTES, pathOf } from "./feed.js";
import { parseState } from "./state.js";

/** At one file a minute, no feed reaches this sequence number. */
const NEVER = 999_999_999;

/** The planet server has no policy of its own. This is what OpenStreetMap's editing API allows. */
const DOWNLOADS_AT_ORIGIN = 2;

type FeedResponse = { status: number; description: string; body: Buffer };

export class FeedServer implements Feed {
  readonly location: string;
  hasWorkToLose = false;
  private readonly base: URL;
  private readonly client: HttpClient;
  private readonly atOrigin: Throttle;
  /** For another host that the origin redirects to, which is usually a bucket. */
  private readonly elsewhere: Throttle;
  /** Where the numbered files have been redirected to. Requesting them there saves one request for each file. */
  private shortcut?: URL;
  /** The last data file that was served. */
  private lastServed?: string;
  private hidesWhatIsMissing?: boolean;

  constructor(
    location: string,
    readonly kind: FeedKind,
    private readonly options: SourceOptions,
    folder: string,
  ) {
    this.base = parseUrl(location);
    this.base.pathname = this.base.pathname.replace(/(\/state\.(yaml|txt)|\/*)$/, "/") + folder;
    this.location = redactUrl(this.base);
    this.client = new HttpClient(options);
    this.atOrigin = new Throttle(DOWNLOADS_AT_ORIGIN, options.signal);
    this.elsewhere = new Throttle(DOWNLOADS, options.signal);
  }

  async get(path: string): Promise<Buffer | undefined> {
    const { status, description, body } = await this.ask(path);
    if (status === 200) return body;
    if (status === 404 || status === 410 || (status === 403 && (await this.meansMissing(path, body)))) return undefined;
    const advice =
      status === 403 ? "It refuses this client. Check the feed's URL and credentials, and any proxy." : undefined;
    throw failure("input", `${this.location}${path}: ${description}`, advice);
  }

  locate(path: string): string {
    return below(this.base, path).href;
  }

  close(): void {
    this.client.close();
  }

  /**
   * A bucket that may not be listed answers 403 for a missing file. This is assumed if a file that cannot exist also
   * gets 403, while an existing file of the same kind is still served.
   */
  private async meansMissing(path: string, body: Buffer): Promise<boolean> {
    if (body.includes("<Code>NoSuchKey</Code>")) return true;
    if (path === this.kind.headFile) return false;
    this.hidesWhatIsMissing ??= (await this.ask(pathOf(NEVER, this.kind.extension))).status === 403;
    if (!this.hidesWhatIsMissing) return false;
    const head = await this.ask(this.kind.headFile);
    if (head.status !== 200 || !path.endsWith(this.kind.extension)) return head.status === 200;
    const newest = parseState(head.body)?.sequence ?? 0;
    const others = [
      this.lastServed,
      ...[newest + 1, newest, newest - 1].map((each) => pathOf(Math.max(0, each), this.kind.extension)),
    ];
    for (const other of others) if (other && other !== path && (await this.ask(other)).status === 200) return true;
    return false;
  }

  /** Only the origin can say which file is the newest, or that a file is missing. */
  private ask(path: string): Promise<FeedResponse> {
    const history = { refusals: 0 };
    return new Backoff(this.location + path, this.options, () => this.hasWorkToLose).retry(async () => {
      if (path === this.kind.headFile) return this.request(this.base, path);
      const found = this.shortcut ?? (await this.downloadOrFindShortcut(path));
      if (!(found instanceof URL)) return found;
      return (await this.requestByShortcut(found, path, history)) ?? this.request(this.base, path);
    });
  }

  /** While this request waits for its turn at the origin, an earlier one may find the shortcut. */
  private downloadOrFindShortcut(path: string): Promise<FeedResponse | URL> {
    return this.atOrigin.run(async () => this.shortcut ?? this.download(this.base, path));
  }

  /** Returns undefined if the file must be requested from the origin instead. */
  private async requestByShortcut(
    shortcut: URL,
    path: string,
    history: { refusals: number },
  ): Promise<FeedResponse | undefined> {
    try {
      const response = await this.request(shortcut, path);
      return response.status === 200 ? response : undefined;
    } catch (error) {
      // The origin would only redirect to the same busy server, so the request is retried here. But if that server
      // keeps refusing without a Retry-After, the origin may know of another one.
      const isBusy = error instanceof TransientError && error.asksToSlowDown;
      if (isBusy && (history.refusals++ === 0 || error.retryAfterMillis > 0)) throw error;
      return undefined;
    }
  }

  private request(base: URL, path: string): Promise<FeedResponse> {
    return (base.host === this.base.host ? this.atOrigin : this.elsewhere).run(() => this.download(base, path));
  }

  private async download(base: URL, path: string): Promise<FeedResponse> {
    const asked = below(base, path);
    const { url, response } = await this.client.get(asked);
    const { head: body, isWhole } = await peek(this.client.body(response), MAX_FILE_BYTES);
    if (!isWhole) {
      response.destroy();
      throw failure("input", `${redactUrl(asked)} is too large for a file of the feed`);
    }
    const status = response.statusCode ?? 0;
    if (status === 200 && path !== this.kind.headFile) this.recordServed(path, url);
    return { status, body, description: describeStatus(response) };
  }

  /**
   * A redirect applies to other files only if it keeps the path and adds no query, which could be a signature for one
   * file.
   */
  private recordServed(path: string, url: URL): void {
    if (path.endsWith(this.kind.extension)) this.lastServed = path;
    const base = new URL(url);
    base.pathname = url.pathname.slice(0, -path.length);
    const isGeneral = url.pathname.endsWith(`/${path}`) && (url.search === "" || url.search === this.base.search);
    this.shortcut = isGeneral && base.href !== this.base.href ? base : undefined;
  }
}

function below(base: URL, path: string): URL {
  const url = new URL(base);
  url.pathname += path;
  return url;
}
