// Writes on the condition that an object is absent or unchanged.
//
// The first such write takes the lease. It also detects, before any real work is done, whether the server needs a
// checksum, whether it can encrypt, and in which form it compares an ETag.
import { PutObjectCommand } from "#aws-sdk";
import { OsmChangesetsError, withAdvice } from "../../base/errors.js";
import { FailedAfterWrite } from "../errors.js";
import type { BucketClient } from "./client.js";
import { isMissing, isNotImplemented, responseOf } from "./errors.js";
import {
  askedEncryption,
  deleteObject,
  expectEncrypted,
  getObject,
  statObject,
  unquoted,
  withMd5IfNeeded,
} from "./objects.js";

export class ConditionalWrites {
  /** Ceph and DigitalOcean Spaces match an ETag only without its quotes. Undefined until a write has matched. */
  private omitsQuotes?: boolean;
  private hasWritten = false;
  private isUnsupported = false;

  /** @param unsupportedError makes the error for a server that has no conditional writes */
  constructor(
    private readonly client: BucketClient,
    private readonly unsupportedError: (refusal: string) => Error,
  ) {}

  /**
   * Writes `key` if it still has the ETag `version`, or if it is absent and `version` is undefined. Returns the new
   * ETag, or undefined if the condition failed.
   */
  async replace(key: string, bytes: Uint8Array, version: string | undefined): Promise<string | undefined> {
    if (version === undefined) return this.create(key, bytes);
    // A server may take an empty If-Match as no condition at all.
    if (unquoted(version) === "") throw this.unsupported("its response has no ETag");
    if (this.omitsQuotes !== undefined)
      return this.put(key, bytes, { IfMatch: this.omitsQuotes ? unquoted(version) : version });
    for (const omitsQuotes of [false, true]) {
      const written = await this.put(key, bytes, { IfMatch: omitsQuotes ? unquoted(version) : version });
      if (written !== undefined) {
        this.omitsQuotes = omitsQuotes;
        return written;
      }
      // The other form is tried only after a refusal that was wrong, since a server might ignore a form it cannot parse.
      const current = await statObject(this.client, key);
      if (!current || unquoted(current.etag) !== unquoted(version)) return undefined;
    }
    throw this.unsupported("it refuses If-Match even with the current ETag");
  }

  private async create(key: string, bytes: Uint8Array): Promise<string | undefined> {
    const created = await this.put(key, bytes, { IfNoneMatch: "*" });
    if (created === undefined || this.omitsQuotes !== undefined) return created;
    // Creating an object says nothing about If-Match, so it is replaced once with the same bytes.
    return this.replace(key, bytes, created).catch(async (error) => {
      // Nobody can hold a lease on such a server, and a leftover lease would only hide this error from the next run.
      if (this.isUnsupported) await deleteObject(this.client, key).catch(() => {});
      throw error;
    });
  }

  private unsupported(refusal: string): Error {
    this.isUnsupported = true;
    return this.unsupportedError(refusal);
  }

  private async put(
    key: string,
    bytes: Uint8Array,
    condition: { IfMatch: string } | { IfNoneMatch: "*" },
  ): Promise<string | undefined> {
    const { client } = this;
    const encryption = askedEncryption(client);
    const request = { Bucket: client.bucket, Key: key, ...condition, ...encryption };
    const response = await withMd5IfNeeded(client, bytes, (body) =>
      client.sendWithGrace("PutObject", key, (send) => send(new PutObjectCommand({ ...request, ...body }))),
    ).catch((error) => {
      if (responseOf(error).status === 412 || ("IfMatch" in condition && isMissing(error))) return undefined;
      if (!isNotImplemented(error)) throw error;
      // Only the server's message shows which of the two features it lacks.
      if (encryption) throw withAdvice(error, "It must also support conditional writes (If-None-Match and If-Match).");
      throw this.unsupported((error as OsmChangesetsError).details.problem);
    });
    if (!response) return undefined;
    try {
      await expectEncrypted(client, key, response.ServerSideEncryption);
      // A small write needs only kms:GenerateDataKey. The commit also needs kms:Decrypt, as a read does.
      if (!this.hasWritten && response.ServerSideEncryption?.startsWith("aws:kms")) await getObject(client, key);
    } catch (error) {
      throw error instanceof OsmChangesetsError ? new FailedAfterWrite(error, response.ETag ?? "") : error;
    }
    this.hasWritten = true;
    return response.ETag ?? "";
  }
}
