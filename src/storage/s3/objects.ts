// The requests for whole objects.
import { createHash } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { GetObjectOutput, HeadObjectOutput, PutObjectRequest } from "@aws-sdk/client-s3";
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
} from "#aws-sdk";
import type { Chunks } from "../../base/chunks.js";
import { fileFailure } from "../../base/errors.js";
import { readInPieces } from "../download/pieces.js";
import { FileChanged } from "../errors.js";
import { resumed } from "../retry/resume.js";
import type { ByteRange } from "../source.js";
import type { ConfirmRemoval, VersionedFile } from "../store.js";
import type { BucketClient } from "./client.js";
import { ignoreMissingKey, isMissing, isNotImplemented, responseOf } from "./errors.js";

/** One version of an object. */
export interface ObjectFacts {
  key: string;
  size: number;
  modified: number;
  etag: string;
  /** A listing does not include this. */
  encryption?: Encryption;
}

export type Encryption = Pick<PutObjectRequest, "ServerSideEncryption" | "SSEKMSKeyId">;

/** The encryption that the user asked for, as fields of a request that creates an object. */
export function askedEncryption({ options: { sse, sseKmsKeyId } }: BucketClient): Encryption | undefined {
  if (sse === undefined && sseKmsKeyId === undefined) return undefined;
  return { ServerSideEncryption: sse ?? "aws:kms", SSEKMSKeyId: sseKmsKeyId };
}

/**
 * Some servers ignore a request for encryption, so the first object that is written is checked.
 *
 * @param reported the encryption that the response to the write named, if any
 */
export async function expectEncrypted(client: BucketClient, key: string, reported?: string): Promise<void> {
  if (client.isKnownToEncrypt || !askedEncryption(client)) return;
  if (!reported) {
    const object = await statObject(client, key);
    // An empty object has nothing to encrypt.
    if (!object?.size) return;
    if (!object.encryption?.ServerSideEncryption) {
      const problem = "the server ignored the request for encryption, and stored this object without it";
      const advice = "Set up encryption on the server, or leave out --sse and --sse-kms-key-id.";
      throw fileFailure(client.code, client.labelOf(key), problem, advice);
    }
  }
  client.isKnownToEncrypt = true;
}

/**
 * A bucket with Object Lock refuses an upload that has no checksum. Content-MD5 is sent from the first such refusal
 * on, and not before: it takes time to compute, and AWS's directory buckets do not accept it.
 */
export async function withMd5IfNeeded<Result>(
  client: BucketClient,
  bytes: Uint8Array,
  upload: (body: { Body: Uint8Array; ContentMD5?: string }) => Promise<Result>,
): Promise<Result> {
  if (client.sendsMd5) return upload({ Body: bytes, ContentMD5: createHash("md5").update(bytes).digest("base64") });
  return upload({ Body: bytes }).catch((error) => {
    if (responseOf(error).status !== 400) throw error;
    client.sendsMd5 = true;
    return withMd5IfNeeded(client, bytes, upload);
  });
}

/** Returns undefined if the object does not exist. */
export async function statObject(client: BucketClient, key: string): Promise<ObjectFacts | undefined> {
  const object = { Bucket: client.bucket, Key: key };
  const ask = (): Promise<HeadObjectOutput> =>
    client.sendWithGrace("GetObject", key, (send) => send(new HeadObjectCommand(object)));
  const head = await ask()
    .catch(async (error) => {
      if (isMissing(error) || responseOf(error).status === undefined) throw error;
      // The response to a HEAD has no body that explains the error, but the response to a GET has one.
      await client
        .sendWithGrace("GetObject", key, (send) => send(new GetObjectCommand({ ...object, Range: "bytes=0-0" })))
        .then(
          ({ Body }) => (Body as IncomingMessage).destroy(),
          (refusal) => responseOf(refusal).status === 416 || Promise.reject(refusal),
        );
      // The error was temporary. A wrong clock is one example: the SDK learns the server's time from the first refusal.
      return ask();
    })
    .catch(ignoreMissingKey);
  if (!head) return undefined;
  const { ContentLength: size = 0, LastModified, ETag: etag = "", ServerSideEncryption, SSEKMSKeyId } = head;
  return { key, size, modified: Number(LastModified), etag, encryption: { ServerSideEncryption, SSEKMSKeyId } };
}

/** Lists the objects below a prefix, without the empty objects that web consoles use as folders. */
export async function* listObjects(
  client: BucketClient,
  prefix: string,
  pageKeys?: number,
): AsyncGenerator<ObjectFacts> {
  let token: string | undefined;
  do {
    // Keys are URL-encoded, because XML cannot represent every character of a key.
    const request = {
      Bucket: client.bucket,
      Prefix: prefix,
      ContinuationToken: token,
      MaxKeys: pageKeys,
      EncodingType: "url" as const,
    };
    const page = await client.sendWithGrace("ListBucket", prefix, (send) => send(new ListObjectsV2Command(request)));
    for (const { Key = "", Size = 0, LastModified, ETag = "" } of page.Contents ?? []) {
      const key = page.EncodingType === "url" ? decodeURIComponent(Key.replaceAll("+", " ")) : Key;
      if (!key.endsWith("/")) yield { key, size: Size, modified: Number(LastModified), etag: ETag };
    }
    if (!page.IsTruncated) return;
    token = page.NextContinuationToken;
  } while (token);
  throw fileFailure("failed", client.labelOf(prefix), "the server truncated a listing, and sent no continuation token");
}

/** Resumes after a dropped connection, and fails rather than join two versions. */
export function readObject(
  client: BucketClient,
  { key, size, etag }: Omit<ObjectFacts, "modified">,
  range: ByteRange = { start: 0, end: size },
  stop = client.options.signal,
): Chunks {
  const [label, { options }] = [client.labelOf(key), client];
  // After a "dataset" error, the caller reads the manifest again to distinguish a commit from damage.
  const changed = (): Error => new FileChanged(label, { code: client.code === "dataset" ? "dataset" : "unavailable" });
  async function* request({ start, end }: ByteRange, signal = stop): Chunks {
    const input = { Bucket: client.bucket, Key: key, Range: `bytes=${start}-${end - 1}` };
    const get = (IfMatch?: string): Promise<GetObjectOutput> =>
      client.attempt("GetObject", key, (send) => send(new GetObjectCommand({ ...input, IfMatch })), signal);
    const response = await get(etag || undefined)
      .catch(async (error) => {
        if (responseOf(error).status !== 412 && !isNotImplemented(error)) throw error;
        // Some servers refuse even a true condition. Then the ETag of the response must prove that the version is the
        // same.
        return { ETag: "", ...(await get()) };
      })
      .catch((error) => Promise.reject(isMissing(error) || responseOf(error).status === 416 ? changed() : error));
    const body = response.Body as IncomingMessage;
    try {
      if (unquoted(response.ETag ?? etag) !== unquoted(etag)) throw changed();
      if (Number(/^bytes (\d+)-/.exec(response.ContentRange ?? "")?.[1] ?? 0) !== start)
        throw fileFailure("failed", label, "the server sent the wrong range");
      // A slow reader must not cause a timeout. From here on, the HTTP client times only the wait for the server.
      body.socket?.setTimeout(0);
      yield* client.http.body(body);
    } catch (error) {
      signal?.throwIfAborted();
      throw error;
    } finally {
      if (!body.readableEnded) body.destroy();
    }
  }
  const wanted = { start: range.start, end: Math.min(range.end, size) };
  const file = { label, options, history: client.code === "input" ? client.history : {}, request };
  return etag ? readInPieces(file, wanted, stop) : resumed(file, wanted, stop);
}

/** Reads a small object in one request. */
export function getObject(client: BucketClient, key: string): Promise<VersionedFile | undefined> {
  return client
    .sendWithGrace("GetObject", key, async (send) => {
      const { Body, ETag = "", LastModified } = await send(new GetObjectCommand({ Bucket: client.bucket, Key: key }));
      const body = Body as IncomingMessage;
      const bytes = Buffer.concat(await body.toArray());
      const now = Date.parse(body.headers.date ?? "") || Date.now();
      return { bytes, version: ETag, ageMillis: now - Number(LastModified) };
    })
    .catch(ignoreMissingKey);
}

/** Returns the new object's ETag. */
export async function putObject(client: BucketClient, key: string, bytes: Uint8Array): Promise<string> {
  // Without its type, a browser would offer to save a report in place of showing it.
  const ContentType = /\.html?$/i.test(key) ? "text/html; charset=utf-8" : undefined;
  const request = { Bucket: client.bucket, Key: key, ContentType, ...askedEncryption(client) };
  const { ETag = "", ServerSideEncryption } = await withMd5IfNeeded(client, bytes, (body) =>
    client.send("PutObject", key, (send) => send(new PutObjectCommand({ ...request, ...body }))),
  );
  await expectEncrypted(client, key, ServerSideEncryption);
  return ETag;
}

export async function deleteObject(client: BucketClient, key: string, confirm?: ConfirmRemoval): Promise<void> {
  const request = { Bucket: client.bucket, Key: key };
  let attempts = 0;
  await client
    .sendWithGrace("DeleteObject", key, async (send) => {
      await confirm?.(attempts++ > 0);
      await send(new DeleteObjectCommand(request));
    })
    .catch(ignoreMissingKey);
}

export function unquoted(etag: string): string {
  return etag.replaceAll('"', "");
}
