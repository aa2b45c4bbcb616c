// Multipart uploads and server-side copies.
import type { CompletedPart, ListMultipartUploadsOutput, ListMultipartUploadsRequest } from "@aws-sdk/client-s3";
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  ListMultipartUploadsCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from "#aws-sdk";
import { inLanes } from "../lanes.js";
import { TransientError } from "../retry/backoff.js";
import type { BucketClient } from "./client.js";
import { ignoreMissingKey, isMissing, isNotImplemented, responseOf } from "./errors.js";
import {
  askedEncryption,
  type Encryption,
  expectEncrypted,
  type ObjectFacts,
  statObject,
  withMd5IfNeeded,
} from "./objects.js";
import { encode } from "./transport.js";

const COPY_PART_BYTES = 512 * 1024 * 1024;
const COPY_LANES = 4;

interface Target {
  Bucket: string;
  Key: string;
  UploadId: string | undefined;
}

export class MultipartUpload {
  private readonly target: Promise<Target>;
  private readonly parts: CompletedPart[] = [];

  constructor(
    private readonly client: BucketClient,
    private readonly key: string,
    encryption = askedEncryption(client),
  ) {
    const object = { Bucket: client.bucket, Key: key };
    this.target = client
      .sendWithGrace("PutObject", key, (send) => send(new CreateMultipartUploadCommand({ ...object, ...encryption })))
      .then(({ UploadId }) => ({ ...object, UploadId }));
    this.target.catch(() => {});
  }

  /** @param index counted from 0 */
  async upload(index: number, bytes: Uint8Array): Promise<void> {
    const request = { ...(await this.target), PartNumber: index + 1 };
    const { ETag } = await withMd5IfNeeded(this.client, bytes, (body) =>
      this.client.send("PutObject", this.key, (send) => send(new UploadPartCommand({ ...request, ...body }))),
    );
    this.parts[index] = { PartNumber: index + 1, ETag };
  }

  async copy(index: number, from: string, range: string): Promise<void> {
    const request = {
      ...(await this.target),
      PartNumber: index + 1,
      CopySource: copySource(this.client, from),
      CopySourceRange: range,
    };
    const copied = await this.client.sendWithGrace("PutObject", this.key, (send) =>
      send(new UploadPartCopyCommand(request)),
    );
    this.parts[index] = { PartNumber: index + 1, ETag: copied.CopyPartResult?.ETag };
  }

  /** @param size pass this only for a new key: an object of this size then proves that the upload is complete */
  async complete(size?: number): Promise<void> {
    const { client, key } = this;
    const request = { ...(await this.target), MultipartUpload: { Parts: this.parts } };
    await client
      .sendWithGrace("PutObject", key, async (send) => {
        const { ETag, Key } = await send(new CompleteMultipartUploadCommand(request));
        expectResult(ETag ?? Key);
      })
      .catch(async (error) => {
        // An earlier attempt may have succeeded although its response was lost.
        if (!isMissing(error) || size === undefined || (await statObject(client, key))?.size !== size) throw error;
      });
    await expectEncrypted(client, key);
  }

  async abort(): Promise<void> {
    const target = await this.target.catch(() => undefined);
    if (target) await abortUpload(this.client, target);
  }
}

export async function abortUpload(client: BucketClient, target: Target): Promise<void> {
  await client
    .sendWithGrace("AbortMultipartUpload", target.Key, (send) => send(new AbortMultipartUploadCommand(target)))
    .catch(ignoreMissingKey);
}

/** The unfinished uploads below a prefix. Returns none if the server refuses to list them, which only wastes space. */
export async function listUploads(client: BucketClient, prefix: string): Promise<Target[]> {
  const { bucket: Bucket } = client;
  const ask = (request: Partial<ListMultipartUploadsRequest>): Promise<ListMultipartUploadsOutput | undefined> =>
    client
      .sendWithGrace("ListBucketMultipartUploads", prefix, (send) =>
        send(new ListMultipartUploadsCommand({ Bucket, ...request })),
      )
      .catch((error) =>
        responseOf(error).status === 403 || isNotImplemented(error) ? undefined : Promise.reject(error),
      );
  // MinIO finds nothing by a prefix, but lists the whole bucket in one page. On other servers one page is seldom full.
  let page = await ask({});
  if (!page || page.IsTruncated) page = await ask({ Prefix: prefix });
  const uploads = page?.Uploads ?? [];
  while (page?.IsTruncated) {
    page = await ask({ Prefix: prefix, KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker });
    uploads.push(...(page?.Uploads ?? []));
  }
  return uploads.flatMap(({ Key = "", UploadId }) => (Key.startsWith(prefix) ? [{ Bucket, Key, UploadId }] : []));
}

/** Copies on the server. Returns false if there is no `from`. */
export async function copyObject(
  client: BucketClient,
  from: string,
  to: string,
  encryption?: Encryption,
): Promise<boolean> {
  const request = { Bucket: client.bucket, Key: to, CopySource: copySource(client, from), ...encryption };
  try {
    await client.sendWithGrace("PutObject", to, async (send) => {
      const { CopyObjectResult: result } = await send(new CopyObjectCommand(request));
      expectResult(result?.ETag ?? result?.LastModified);
    });
  } catch (error) {
    const { status, code } = responseOf(error);
    if (status === undefined) throw error;
    // Servers report a missing source in different ways: SeaweedFS answers 400, not 404.
    const source = await statObject(client, from);
    if (!source) return false;
    // One request copies up to 5 GiB.
    if (source.size === 0 || (code !== "InvalidRequest" && code !== "EntityTooLarge")) throw error;
    await copyInParts(client, source, to, encryption);
  }
  return true;
}

async function copyInParts(
  client: BucketClient,
  { key, size }: ObjectFacts,
  to: string,
  encryption?: Encryption,
): Promise<void> {
  // A killed run may have left parts of this copy outside the stage, where nothing else would remove them.
  for (const target of await listUploads(client, to)) if (target.Key === to) await abortUpload(client, target);
  const upload = new MultipartUpload(client, to, encryption);
  try {
    const starts = Array.from({ length: Math.ceil(size / COPY_PART_BYTES) }, (_, index) => index * COPY_PART_BYTES);
    await inLanes([...starts.entries()], COPY_LANES, ([index, start]) =>
      upload.copy(index, key, `bytes=${start}-${Math.min(size, start + COPY_PART_BYTES) - 1}`),
    );
    await upload.complete();
  } catch (error) {
    await upload.abort().catch(() => {});
    throw error;
  }
}

/**
 * A server may send the status 200 before it starts a long task, and report a failure in the body. The SDK misses
 * such a failure if even a line break follows it, so only a result counts as success.
 */
function expectResult(result: unknown): void {
  if (result === undefined) throw new TransientError("the server answered 200, but did not confirm the write");
}

function copySource({ bucket }: BucketClient, key: string): string {
  return `${bucket}/${key.split("/").map(encode).join("/")}`;
}
