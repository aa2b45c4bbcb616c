// Objects that are made in parts.
import type { CompletedPart } from "@aws-sdk/client-s3";
import { inLanes } from "../lanes.js";
import type { BucketClient } from "./client.js";
import { answerIn, ignoreMissingKey, isMissing } from "./faults.js";
import { type ObjectFacts, statObject } from "./objects.js";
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
  ) {
    const object = { Bucket: client.bucket, Key: key };
    this.target = client
      .sendRegardless("PutObject", key, (s3, settings) => s3.createMultipartUpload(object, settings))
      .then(({ UploadId }) => ({ ...object, UploadId }));
    this.target.catch(() => {});
  }

  /** @param index from 0 */
  async upload(index: number, bytes: Uint8Array): Promise<void> {
    const request = { ...(await this.target), PartNumber: index + 1, Body: bytes };
    const { ETag } = await this.client.send("PutObject", this.key, (s3, settings) => s3.uploadPart(request, settings));
    this.parts[index] = { PartNumber: index + 1, ETag };
  }

  async copy(index: number, from: string, range: string): Promise<void> {
    const request = {
      ...(await this.target),
      PartNumber: index + 1,
      CopySource: copySource(this.client, from),
      CopySourceRange: range,
    };
    const copied = await this.client.sendRegardless("PutObject", this.key, (s3, settings) =>
      s3.uploadPartCopy(request, settings),
    );
    this.parts[index] = { PartNumber: index + 1, ETag: copied.CopyPartResult?.ETag };
  }

  /** @param size for a key that was unused: an object of that size then shows that the upload has ended */
  async complete(size?: number): Promise<void> {
    const { client, key } = this;
    const request = { ...(await this.target), MultipartUpload: { Parts: this.parts } };
    await client
      .sendRegardless("PutObject", key, (s3, settings) => s3.completeMultipartUpload(request, settings))
      .catch(async (error) => {
        // An earlier try may have succeeded, and its answer been lost.
        if (!isMissing(error) || size === undefined || (await statObject(client, key))?.size !== size) throw error;
      });
  }

  async abort(): Promise<void> {
    const target = await this.target.catch(() => undefined);
    if (target) await abortUpload(this.client, target);
  }
}

export async function abortUpload(client: BucketClient, target: Target): Promise<void> {
  await client
    .sendRegardless("AbortMultipartUpload", target.Key, (s3, settings) => s3.abortMultipartUpload(target, settings))
    .catch(ignoreMissingKey);
}

/** Those that have not ended. None if the server will not tell: that wastes space, and does no other harm. */
export async function listUploads(client: BucketClient, prefix: string): Promise<Target[]> {
  const found: Target[] = [];
  for (let marker: object | undefined = {}; marker; ) {
    const request: { Bucket: string; Prefix: string } = { Bucket: client.bucket, Prefix: prefix, ...marker };
    const page = await client
      .sendRegardless("ListBucketMultipartUploads", prefix, (s3, settings) =>
        s3.listMultipartUploads(request, settings),
      )
      .catch((error) => ([403, 501].includes(answerIn(error).status ?? 0) ? undefined : Promise.reject(error)));
    for (const { Key = "", UploadId } of page?.Uploads ?? [])
      if (Key.startsWith(prefix)) found.push({ Bucket: client.bucket, Key, UploadId });
    marker = page?.IsTruncated ? { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker } : undefined;
  }
  return found;
}

/** On the server. False if there is no `from`. */
export async function copyObject(client: BucketClient, from: string, to: string): Promise<boolean> {
  const request = { Bucket: client.bucket, Key: to, CopySource: copySource(client, from) };
  try {
    await client.sendRegardless("PutObject", to, (s3, settings) => s3.copyObject(request, settings));
    return true;
  } catch (error) {
    if (isMissing(error)) return false;
    // One request copies up to 5 GiB.
    const source =
      /^(InvalidRequest|EntityTooLarge)$/.test(answerIn(error).code ?? "") && (await statObject(client, from));
    if (!source) throw error;
    await copyInParts(client, source, to);
    return true;
  }
}

async function copyInParts(client: BucketClient, { key, size }: ObjectFacts, to: string): Promise<void> {
  // What a killed run began of this copy lies outside the stage, where nothing else would clear it.
  for (const target of await listUploads(client, to)) if (target.Key === to) await abortUpload(client, target);
  const upload = new MultipartUpload(client, to);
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

function copySource({ bucket }: BucketClient, key: string): string {
  return `${bucket}/${key.split("/").map(encode).join("/")}`;
}
