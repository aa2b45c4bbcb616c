// Sends the SDK's requests, with the same proxies and timeouts as any other download.
import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from "node:http";
import https from "node:https";
import type { HttpHandlerOptions, HttpRequest, HttpResponse } from "@smithy/types";
import { type HttpClient, orStaleConnection } from "../http/client.js";
import { TransientError } from "../retry/backoff.js";

/** For how many timeouts a server may stay silent while it copies: half an hour by default. */
const COPY_TIMEOUTS = 30;
const MAX_TIMER_MILLIS = 2 ** 31 - 1;

export class Transport {
  /** The origin of the last request. */
  origin = "";
  /** The credentials that have been used, to be hidden if a server quotes them. */
  readonly secrets = new Set<string>();
  /** Doubles after each timeout, because a retry copies from the start again. */
  private copyTimeouts = COPY_TIMEOUTS;

  constructor(private readonly client: HttpClient) {}

  handle(request: HttpRequest, { abortSignal }: HttpHandlerOptions = {}): Promise<{ response: HttpResponse }> {
    const { protocol, hostname, port, method, headers, body } = request;
    const url = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}`);
    this.origin = url.origin;
    for (const secret of secretsIn(request)) if (secret) this.secrets.add(secret);
    // The path is signed exactly as it is, and `URL` would normalize it.
    const query = Object.entries(request.query ?? {}).map(
      ([name, value]) => `${encode(name)}=${encode(String(value ?? ""))}`,
    );
    const path = query.length > 0 ? `${request.path}?${query.join("&")}` : request.path;
    const timeouts = isCopy(request) ? this.copyTimeouts : 1;
    const signal = abortSignal as AbortSignal | undefined;
    const outgoing = this.open(url, { path, method, headers, signal }, timeouts);
    let incoming: IncomingMessage | undefined;
    const giveUp = (seconds: number): void => {
      (incoming ?? outgoing).destroy(new TransientError(`the server sent nothing for ${seconds} s`));
    };
    outgoing.on("timeout", () => {
      if (timeouts > 1) this.copyTimeouts = 2 * timeouts;
      giveUp(timeouts * this.client.timeoutSeconds);
    });
    if (timeouts > 1) this.watchServer(outgoing, url, request.path, () => giveUp(this.client.timeoutSeconds));
    return new Promise((resolve, reject) => {
      outgoing.on("error", (error) => reject(orStaleConnection(outgoing, error)));
      outgoing.on("response", (response) => {
        incoming = response.on("error", () => {});
        const { statusCode = 0 } = response;
        resolve({ response: { statusCode, headers: response.headers as Record<string, string>, body: response } });
      });
      outgoing.end(body);
    });
  }

  private open(url: URL, options: RequestOptions, timeouts = 1): ClientRequest {
    const timeout = Math.min(timeouts * this.client.timeoutSeconds * 1000, MAX_TIMER_MILLIS);
    const agent = this.client.agentFor(url);
    return (url.protocol === "https:" ? https : http).request(url, { ...options, agent, timeout });
  }

  /**
   * MinIO sends nothing until a copy is complete, so silence does not show that the server is down. While `copy` is in
   * progress, a HEAD request on another connection checks that. Any response is enough, so the request is not signed.
   * It asks for another key, because MinIO locks the copy's own key until the copy is complete.
   */
  private watchServer(copy: ClientRequest, url: URL, path: string, onSilence: () => void): void {
    let check: ClientRequest | undefined;
    const timer = setInterval(() => {
      check ??= this.open(url, { path: `${path}.check`, method: "HEAD" })
        .on("response", (response) => response.resume())
        .on("timeout", onSilence)
        // A server that refuses or drops a connection is not silent.
        .on("error", () => {})
        .on("close", () => {
          check = undefined;
        })
        .end();
    }, this.client.timeoutSeconds * 1000);
    copy.on("close", () => {
      clearInterval(timer);
      check?.destroy();
    });
  }
}

/** Whether the server must move an object's bytes before it can answer. Completing an upload may join its parts. */
function isCopy({ method, headers, query }: HttpRequest): boolean {
  return "x-amz-copy-source" in headers || (method === "POST" && query?.uploadId !== undefined);
}

/** Finds the credentials in a request. The SDK's requests to STS use this transport too. */
function secretsIn({ headers, body }: HttpRequest): (string | null | undefined)[] {
  return [
    /Credential=([^/]+)/.exec(headers.authorization ?? "")?.[1],
    headers["x-amz-security-token"],
    typeof body === "string" ? new URLSearchParams(body).get("WebIdentityToken")?.trim() : undefined,
  ];
}

/** Percent-encodes text as strictly as an AWS signature requires. */
export function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
