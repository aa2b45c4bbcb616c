// A feed on an HTTP server.
import { peek } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";
import { describeStatus, HttpClient, parseUrl } from "../../storage/http/client.js";
import { Backoff, TransientError } from "../../storage/retry/backoff.js";
import { Throttle } from "../../storage/retry/throttle.js";
import { redactUrl, type SourceOptions } from "../../storage/source.js";
import { DOWNLOADS, type Feed, HEAD_FILE, MAX_FILE_BYTES, pathOf } from "./feed.js";

/** At a file a minute, no feed gets there. */
const NEVER = 999_999_999;

/** The planet server has no policy of its own. This is what OpenStreetMap's editing API allows. */
const DOWNLOADS_AT_ORIGIN = 2;

type Answer = { status: number; description: string; body: Buffer };

export class FeedServer implements Feed {
  readonly location: string;
  hasWorkToLose = false;
  private readonly base: URL;
  private readonly client: HttpClient;
  private readonly atOrigin: Throttle;
  /** For another host that the origin redirects to, which is usually a bucket. */
  private readonly elsewhere: Throttle;
  /** Where the numbered files have been redirected to. Asking there saves a request for each. */
  private shortcut?: URL;
  /** The last data file that was served. */
  private lastServed?: string;
  private hidesWhatIsMissing?: boolean;

  constructor(
    location: string,
    private readonly options: SourceOptions,
  ) {
    this.base = parseUrl(location);
    this.base.pathname = this.base.pathname.replace(/(\/state\.yaml|\/*)$/, "/");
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

  close(): void {
    this.client.close();
  }

  /**
   * A bucket that may not be listed answers 403 for what it lacks. That shows when a file which cannot exist gets
   * the same answer, while one of the same kind that does exist is still served.
   */
  private async meansMissing(path: string, body: Buffer): Promise<boolean> {
    if (body.includes("<Code>NoSuchKey</Code>")) return true;
    if (path === HEAD_FILE) return false;
    this.hidesWhatIsMissing ??= (await this.ask(pathOf(NEVER, "osm.gz"))).status === 403;
    if (!this.hidesWhatIsMissing) return false;
    const head = await this.ask(HEAD_FILE);
    if (head.status !== 200 || !path.endsWith(".osm.gz")) return head.status === 200;
    const newest = Number(/sequence: *(\d+)/.exec(head.body.toString())?.[1] ?? 0);
    const others = [
      this.lastServed,
      ...[newest + 1, newest, newest - 1].map((each) => pathOf(Math.max(0, each), "osm.gz")),
    ];
    for (const other of others) if (other && other !== path && (await this.ask(other)).status === 200) return true;
    return false;
  }

  private ask(path: string): Promise<Answer> {
    let refusals = 0;
    return new Backoff(this.location + path, this.options, () => this.hasWorkToLose).retry(async () => {
      // While this request waits for its turn at the origin, an earlier one may find the shortcut.
      const download = async () => (this.shortcut ? undefined : this.download(this.base, path));
      const answer = this.shortcut ? undefined : await this.atOrigin.run(download);
      if (answer) return answer;
      // Only the feed's own address can say that a file is not there, or which is the newest.
      const shortcut = path === HEAD_FILE ? undefined : this.shortcut;
      const direct = await (shortcut && this.request(shortcut, path))?.catch((error) => {
        // The origin would only redirect to the busy server. But if that keeps refusing without saying for how long,
        // the origin may know of another.
        const isBusy = error instanceof TransientError && error.asksToSlowDown;
        if (isBusy && (refusals++ === 0 || error.retryAfterMillis > 0)) throw error;
        return undefined;
      });
      return direct?.status === 200 ? direct : this.request(this.base, path);
    });
  }

  private request(base: URL, path: string): Promise<Answer> {
    return (base.host === this.base.host ? this.atOrigin : this.elsewhere).run(() => this.download(base, path));
  }

  private async download(base: URL, path: string): Promise<Answer> {
    const asked = new URL(base);
    asked.pathname += path;
    const { url, response } = await this.client.get(asked);
    const { head: body, isWhole } = await peek(this.client.body(response), MAX_FILE_BYTES);
    if (!isWhole) {
      response.destroy();
      throw failure("input", `${redactUrl(asked)} is too large for a file of the feed`);
    }
    const status = response.statusCode ?? 0;
    if (status === 200 && path !== HEAD_FILE) this.noteServed(path, url);
    return { status, body, description: describeStatus(response) };
  }

  /** A redirect holds for other files only if it keeps the path, and adds no query, which may sign this one alone. */
  private noteServed(path: string, url: URL): void {
    if (path.endsWith(".osm.gz")) this.lastServed = path;
    const base = new URL(url);
    base.pathname = url.pathname.slice(0, -path.length);
    const isGeneral = url.pathname.endsWith(`/${path}`) && (url.search === "" || url.search === this.base.search);
    this.shortcut = isGeneral && base.href !== this.base.href ? base : undefined;
  }
}
