// The requests for whole objects.
import type { IncomingMessage } from "node:http";
import type { HeadObjectOutput } from "@aws-sdk/client-s3";
import type { Chunks } from "../../base/chunks.js";
import { OsmChangesetsError } from "../../base/errors.js";
import { resumed } from "../resume.js";
import type { ByteRange } from "../source.js";
import type { BucketClient } from "./client.js";
import { answerIn, ignoreMissingKey, isMissing } from "./faults.js";

/** One version of an object. */
export interface ObjectFacts {
  key: string;
  size: number;
  modified: number;
  etag: string;
}

/** Undefined if there is none. */
export async function statObject(client: BucketClient, key: string): Promise<ObjectFacts | undefined> {
  const object = { Bucket: client.bucket, Key: key };
  const ask = (): Promise<HeadObjectOutput> =>
    client.sendRegardless("GetObject", key, (s3, settings) => s3.headObject(object, settings));
  const head = await ask()
    .catch(async (error) => {
      if (isMissing(error) || answerIn(error).status === undefined) throw error;
      // The answer to a HEAD has no body to say what is wrong, and that to a GET has.
      await client
        .sendRegardless("GetObject", key, (s3, settings) => s3.getObject({ ...object, Range: "bytes=0-0" }, settings))
        .then(
          ({ Body }) => (Body as IncomingMessage).destroy(),
          (refusal) => answerIn(refusal).status === 416 || Promise.reject(refusal),
        );
      // The fault has passed. A wrong clock does, since the SDK learns the time from the first refusal.
      return ask();
    })
    .catch(ignoreMissingKey);
  return head && { key, size: head.ContentLength ?? 0, modified: Number(head.LastModified), etag: head.ETag ?? "" };
}

/** Without the empty objects by which consoles show folders. */
export async function* listObjects(
  client: BucketClient,
  prefix: string,
  pageKeys?: number,
): AsyncGenerator<ObjectFacts> {
  let token: string | undefined;
  do {
    // XML cannot hold every character that a key can.
    const request = {
      Bucket: client.bucket,
      Prefix: prefix,
      ContinuationToken: token,
      MaxKeys: pageKeys,
      EncodingType: "url" as const,
    };
    const page = await client.sendRegardless("ListBucket", prefix, (s3, settings) =>
      s3.listObjectsV2(request, settings),
    );
    for (const { Key = "", Size = 0, LastModified, ETag = "" } of page.Contents ?? []) {
      const key = page.EncodingType === "url" ? decodeURIComponent(Key.replaceAll("+", " ")) : Key;
      if (!key.endsWith("/")) yield { key, size: Size, modified: Number(LastModified), etag: ETag };
    }
    token = page.IsTruncated ? page.NextContinuationToken : undefined;
    if (page.IsTruncated && !token)
      throw fault(client, prefix, "the server cut a listing short, and gave no way to go on");
  } while (token);
}

/** Resumes after a drop, and fails rather than join two versions. */
export function readObject(
  client: BucketClient,
  { key, size, etag }: Omit<ObjectFacts, "modified">,
  range: ByteRange = { start: 0, end: size },
  signal = client.options.signal,
): Chunks {
  // A dataset's reader looks at the manifest again, and tells a commit from damage.
  const changed = (): Error =>
    new OsmChangesetsError({
      code: client.code === "dataset" ? "dataset" : "unavailable",
      file: client.labelOf(key),
      problem: "the file changed during the download",
      advice: "Run the command again.",
    });
  async function* request({ start, end }: ByteRange): Chunks {
    const input = { Bucket: client.bucket, Key: key, IfMatch: etag || undefined, Range: `bytes=${start}-${end - 1}` };
    const answer = await client
      .attempt("GetObject", key, (s3, settings) => s3.getObject(input, settings), signal)
      .catch((error) =>
        Promise.reject(isMissing(error) || [412, 416].includes(answerIn(error).status ?? 0) ? changed() : error),
      );
    const body = answer.Body as IncomingMessage;
    try {
      if (unquoted(answer.ETag ?? etag) !== unquoted(etag)) throw changed();
      if (Number(/^bytes (\d+)-/.exec(answer.ContentRange ?? "")?.[1] ?? 0) !== start)
        throw fault(client, key, "the server sent the wrong range");
      // A reader that is slow is no stall. From here on the HTTP client tells the two apart.
      body.socket?.setTimeout(0);
      yield* client.http.body(body);
    } catch (error) {
      signal?.throwIfAborted();
      throw error;
    } finally {
      if (!body.readableEnded) body.destroy();
    }
  }
  return resumed(
    client.labelOf(key),
    { ...client.options, signal },
    { start: range.start, end: Math.min(range.end, size) },
    request,
    client.code === "input" ? client.history : {},
  );
}

/** A small object in one request. */
export function getObject(
  client: BucketClient,
  key: string,
): Promise<{ bytes: Buffer; etag: string; ageMillis: number } | undefined> {
  return client
    .sendRegardless("GetObject", key, async (s3, settings) => {
      const { Body, ETag = "", LastModified } = await s3.getObject({ Bucket: client.bucket, Key: key }, settings);
      const body = Body as IncomingMessage;
      const chunks: Buffer[] = [];
      for await (const chunk of body) chunks.push(chunk);
      const now = Date.parse(body.headers.date ?? "") || Date.now();
      return { bytes: Buffer.concat(chunks), etag: ETag, ageMillis: now - Number(LastModified) };
    })
    .catch(ignoreMissingKey);
}

/** Returns its ETag. */
export async function putObject(client: BucketClient, key: string, bytes: Uint8Array): Promise<string> {
  // Without its type, a browser would offer to save a report in place of showing it.
  const ContentType = /\.html?$/i.test(key) ? "text/html; charset=utf-8" : undefined;
  const request = { Bucket: client.bucket, Key: key, Body: bytes, ContentType };
  return (await client.send("PutObject", key, (s3, settings) => s3.putObject(request, settings))).ETag ?? "";
}

/** @param isStillDue is asked before each try but the first: by then the key may hold another writer's object */
export async function deleteObject(
  client: BucketClient,
  key: string,
  { etag, isStillDue }: { etag?: string; isStillDue?: () => Promise<boolean> } = {},
): Promise<void> {
  const request = { Bucket: client.bucket, Key: key, IfMatch: etag };
  let tries = 0;
  await client
    .sendRegardless("DeleteObject", key, async (s3, settings) => {
      if (tries++ === 0 || !isStillDue || (await isStillDue())) await s3.deleteObject(request, settings);
    })
    .catch(ignoreMissingKey);
}

function unquoted(etag: string): string {
  return etag.replaceAll('"', "");
}

function fault(client: BucketClient, key: string, problem: string): Error {
  return new OsmChangesetsError({ code: "failed", file: client.labelOf(key), problem });
}
