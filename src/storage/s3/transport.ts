// Carries the SDK's requests, with the proxies and the patience of any other download.
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import type { HttpHandlerOptions, HttpRequest, HttpResponse } from "@smithy/types";
import { TransientFault } from "../http/backoff.js";
import type { HttpClient } from "../http/client.js";

export class Transport {
  /** Of the last request. */
  origin = "";

  constructor(
    private readonly client: HttpClient,
    private readonly timeoutSeconds = 60,
  ) {}

  handle(request: HttpRequest, { abortSignal }: HttpHandlerOptions = {}): Promise<{ response: HttpResponse }> {
    const { protocol, hostname, port, method, headers, body } = request;
    const url = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}`);
    this.origin = url.origin;
    // The path is signed as it stands, and a URL would tidy it.
    const query = Object.entries(request.query ?? {}).map(
      ([name, value]) => `${encode(name)}=${encode(String(value ?? ""))}`,
    );
    const path = query.length > 0 ? `${request.path}?${query.join("&")}` : request.path;
    const outgoing = (protocol === "https:" ? https : http).request(url, {
      path,
      method,
      headers,
      agent: this.client.agentFor(url),
      timeout: this.timeoutSeconds * 1000,
      signal: abortSignal as AbortSignal | undefined,
    });
    let incoming: IncomingMessage | undefined;
    outgoing.on("timeout", () =>
      (incoming ?? outgoing).destroy(new TransientFault(`the server sent nothing for ${this.timeoutSeconds} s`)),
    );
    return new Promise((resolve, reject) => {
      outgoing.on("error", reject).on("response", (response) => {
        incoming = response.on("error", () => {});
        const { statusCode = 0 } = response;
        resolve({ response: { statusCode, headers: response.headers as Record<string, string>, body: response } });
      });
      outgoing.end(body);
    });
  }
}

/** As strictly as a signature does. */
export function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
