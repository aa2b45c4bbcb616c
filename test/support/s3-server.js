// An S3 server on loopback, with counters and fault injection. The key "writer" may do anything, and "reader" may only read.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import "./aws.js";
import { Bucket, Refusal, xml } from "./s3-api.js";

class WatchedBucket extends Bucket {
  /** Everyone may read its objects, though not list them. */
  isPublic = false;
  requests = [];
  bytesIn = 0;
  bytesOut = 0;
  /** Sees each request before it is carried out. It may wait, or throw a `Refusal`. */
  before = () => {};
  /**
   * Sees each request after it was carried out. It may return how many bytes of the response are sent: -1 drops the
   * headers too.
   */
  after = () => {};
}

function authorize(bucket, { method, key, headers, body }) {
  const [, user, region] = /Credential=(\w+)\/\d+\/([\w-]+)/.exec(headers.authorization ?? "") ?? [];
  if (user && region !== bucket.region)
    throw new Refusal(400, "AuthorizationHeaderMalformed", { "x-amz-bucket-region": bucket.region });
  if (user && user !== "writer" && user !== "reader") throw new Refusal(403, "InvalidAccessKeyId");
  const isRead = method === "GET" || method === "HEAD";
  if (user !== "writer" && !(isRead && (user || (bucket.isPublic && bucket.objects.has(key)))))
    throw new Refusal(403, "AccessDenied");
  if (user && headers["x-amz-content-sha256"] !== createHash("sha256").update(body).digest("hex"))
    throw new Refusal(400, "XAmzContentSHA256Mismatch");
}

async function carryOut(bucket, request) {
  try {
    if (!bucket) throw new Refusal(404, "NoSuchBucket");
    bucket.requests.push(`${request.method} ${request.key}`);
    bucket.bytesIn += request.body.length;
    await bucket.before(request);
    authorize(bucket, request);
    const answer = bucket.answer(request);
    return { ...answer, cut: await bucket.after(request) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { authorization, "x-amz-security-token": token } = request.headers;
    const Message = error.explanation ?? `refused: ${authorization} ${token ?? ""}`;
    return { ...error, ...xml({ Error: { Code: error.code, Message } }) };
  }
}

/** Starts a server that does not keep the process alive, and points this process and its children at it. */
export async function startS3() {
  const buckets = new Map();
  const server = createServer(async (incoming, response) => {
    const { method, headers } = incoming;
    // Names below .invalid have no address. They reach this server when it is the proxy.
    const url = incoming.url.replace(/^http:\/\/(?:([\w-]+)\.)?s3\.invalid/, (_, bucket) =>
      bucket ? `/${bucket}` : "",
    );
    const [, name, key, query] = /^\/([^/?]*)\/?([^?]*)(.*)$/.exec(url);
    const chunks = await incoming.toArray().catch(() => undefined);
    if (!chunks) return;
    const bucket = buckets.get(name);
    const request = {
      method,
      headers,
      key: decodeURIComponent(key),
      query: new URLSearchParams(query),
      body: Buffer.concat(chunks),
    };
    const { status = 200, body = Buffer.alloc(0), cut, ...answer } = await carryOut(bucket, request);
    if (cut === -1) return response.destroy();
    response.writeHead(status, {
      ...answer.headers,
      date: new Date(bucket?.now ?? Date.now()).toUTCString(),
      "content-length": body.length,
    });
    const sent = body.subarray(0, method === "HEAD" ? 0 : cut);
    if (bucket) bucket.bytesOut += sent.length;
    if (method !== "HEAD" && sent.length < body.length) response.write(sent, () => response.socket?.end());
    else response.end(sent);
  });
  server.keepAliveTimeout = 0;
  server.on("connection", (socket) => socket.unref());
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  // By name, since for an address the SDK would put the bucket in the path by itself.
  process.env.AWS_ENDPOINT_URL = `http://localhost:${server.address().port}`;

  function createBucket(settings) {
    const name = `bucket-${buckets.size}`;
    buckets.set(name, Object.assign(new WatchedBucket(), { url: `s3://${name}` }, settings));
    return buckets.get(name);
  }
  return { server, createBucket };
}
