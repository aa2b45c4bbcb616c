// An HTTP client for GET requests, with redirects and proxies.
import http, { type Agent, type ClientRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";
import type { Chunks } from "../../base/chunks.js";
import { failure, messageOf, systemCode } from "../../base/errors.js";
import { TOOL_NAME, TOOL_VERSION } from "../../base/package.js";
import { TransientError, UncountedFailure } from "../retry/backoff.js";
import { isUrl, redactUrl, type SourceOptions } from "../source.js";
import { proxyFor } from "./proxy.js";

const DEFAULT_TIMEOUT_SECONDS = 60;
const MAX_REDIRECTS = 10;
/**
 * Node gives each of a host's addresses but the last 250 ms, which is less than a round trip for much of the world.
 * This allows for a lost packet too, and still leaves time for the next address if one is dead.
 */
const CONNECT_MILLIS = 2500;
export const CERTIFICATE_ADVICE =
  "If you use your own certificate authority, set NODE_EXTRA_CA_CERTS to its certificate file.";

export interface FinalResponse {
  /** The final URL, after redirects. */
  url: URL;
  response: IncomingMessage;
}

export function parseUrl(location: string): URL {
  try {
    return new URL(location);
  } catch {
    // A password with a slash in it is a likely cause, so everything before an @ is left out.
    throw failure("usage", `${redactUrl(location.replace(/\/\/.*@/s, "//"))} is not a valid URL`);
  }
}

export class HttpClient {
  readonly timeoutSeconds: number;
  private readonly agents = new Map<string, Agent>();

  /** @param headers for every request */
  constructor(
    private readonly options: SourceOptions,
    private readonly headers: OutgoingHttpHeaders = {},
  ) {
    this.timeoutSeconds = options.timeout ?? DEFAULT_TIMEOUT_SECONDS;
  }

  /** Follows redirects. A status that is worth a retry is thrown as a `TransientError`. */
  async get(start: URL, headers: OutgoingHttpHeaders = {}, signal?: AbortSignal): Promise<FinalResponse> {
    for (let url = start, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.request(url, { ...this.headers, ...headers }, signal);
      const status = response.statusCode ?? 0;
      const { location } = response.headers;
      const isTransient = status === 408 || status === 429 || status >= 500;
      const isRedirect = location !== undefined && [301, 302, 303, 307, 308].includes(status);
      if (!isTransient && !isRedirect) return { url, response };
      await this.discard(response, signal);
      if (!isRedirect)
        throw new TransientError(describeStatus(response), retryAfter(response), status === 429 || status === 503);
      url = redirected(url, location);
    }
    throw failure("input", `${redactUrl(start)} redirects more than ${MAX_REDIRECTS} times`);
  }

  /** Only the time spent waiting for the server counts towards the timeout, not the time that a slow reader takes. */
  async *body(response: IncomingMessage, signal?: AbortSignal): Chunks {
    const chunks: AsyncIterator<Buffer> = response[Symbol.asyncIterator]();
    try {
      while (true) {
        const next = await this.unlessStalled(response, chunks.next(), signal);
        if (next.done) return;
        yield next.value;
      }
    } finally {
      if (!response.complete) response.destroy();
    }
  }

  /** Reads an unwanted body, if it is short, so that its connection can be used again. */
  async discard(response: IncomingMessage, signal?: AbortSignal): Promise<void> {
    let size = 0;
    for await (const chunk of this.body(response, signal)) {
      size += chunk.length;
      if (size > 64 * 1024) break;
    }
  }

  close(): void {
    for (const agent of this.agents.values()) agent.destroy();
  }

  private request(url: URL, headers: OutgoingHttpHeaders, signal?: AbortSignal): Promise<IncomingMessage> {
    const request = (url.protocol === "https:" ? https : http).get(url, {
      headers: { "user-agent": `${TOOL_NAME}/${TOOL_VERSION}`, "accept-encoding": "identity", ...headers },
      agent: this.agentFor(url),
    });
    const response = new Promise<IncomingMessage>((resolve, reject) =>
      request.on("response", resolve).on("error", (error) => reject(orStaleConnection(request, error))),
    );
    return this.unlessStalled(request, response, signal);
  }

  private async unlessStalled<Result>(
    stream: { destroy(): unknown },
    pending: Promise<Result>,
    signal = this.options.signal,
  ): Promise<Result> {
    let giveUp = (): void => {};
    const stalled = new Promise<never>((_, reject) => {
      giveUp = () => reject(new TransientError(`the server sent nothing for ${this.timeoutSeconds} s`));
    });
    const timer = setTimeout(giveUp, signal?.aborted ? 0 : this.timeoutSeconds * 1000);
    signal?.addEventListener("abort", giveUp);
    try {
      return await Promise.race([pending, stalled]);
    } catch (error) {
      stream.destroy();
      signal?.throwIfAborted();
      if (isUntrusted(error))
        throw failure("input", `the server's certificate is not trusted: ${messageOf(error)}`, CERTIFICATE_ADVICE);
      if (error instanceof TransientError) throw error;
      throw new TransientError(systemCode(error) === "ECONNRESET" ? "the connection was dropped" : messageOf(error));
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", giveUp);
    }
  }

  /** Returns a keep-alive agent that uses the proxy that the environment names. */
  agentFor(url: URL): Agent {
    const proxy = proxyFor(url);
    const key = `${url.protocol} ${proxy}`;
    const agent = this.agents.get(key) ?? createAgent(url, proxy, this.timeoutSeconds);
    this.agents.set(key, agent);
    return agent;
  }
}

function createAgent(url: URL, proxy: URL | undefined, timeoutSeconds: number): Agent {
  const isSecure = url.protocol === "https:";
  const autoSelectFamilyAttemptTimeout = Math.ceil(Math.min(CONNECT_MILLIS, (timeoutSeconds * 1000) / 2));
  const options = { keepAlive: true, autoSelectFamilyAttemptTimeout };
  if (!proxy) return new (isSecure ? https : http).Agent(options);
  return isSecure ? new HttpsProxyAgent(proxy, options) : new HttpProxyAgent(proxy, options);
}

export function isUntrusted(error: unknown): boolean {
  return /CERT|SIGNATURE/.test(systemCode(error) ?? "");
}

/** For an error that comes before the response. MinIO, for one, closes a connection after a 412 without saying so. */
export function orStaleConnection({ reusedSocket }: ClientRequest, error: Error): Error {
  return reusedSocket && /^(ECONNRESET|ECONNABORTED|EPIPE)$/.test(systemCode(error) ?? "")
    ? new UncountedFailure("the connection was dropped")
    : error;
}

function redirected(from: URL, location: string): URL {
  const url = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (!url || !isUrl(url.href))
    throw failure("input", `${redactUrl(from)} redirects to something that is not an http(s) URL`);
  return withCredentialsOf(from, url);
}

/** Credentials are sent only to the origin that they were given for. */
export function withCredentialsOf(from: URL, url: URL): URL {
  if (url.origin === from.origin && !url.username)
    Object.assign(url, { username: from.username, password: from.password });
  return url;
}

export function describeStatus({ statusCode = 0 }: IncomingMessage): string {
  return `the server answered ${statusCode} ${http.STATUS_CODES[statusCode] ?? ""}`.trim();
}

function retryAfter(response: IncomingMessage): number {
  const header = response.headers["retry-after"] ?? "";
  return (/^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()) || 0;
}
