// The upload of one file, which runs in the background.
import { randomUUID } from "node:crypto";
import { copyInto } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";
import type { FileWriter } from "../store.js";
import { MultipartUpload } from "./multipart.js";
import { deleteObject, putObject, readObject } from "./objects.js";
import type { Upload, Uploads } from "./uploads.js";

/** With this size, a file of 250,000 changesets takes one request, and the largest file is 160 GB. */
const PART_BYTES = 16 * 1024 * 1024;

interface Parked {
  key: string;
  length: number;
  etag: Promise<string>;
}

export class BucketWriter implements FileWriter, Upload {
  hasEnded = false;
  private size = 0;
  /** The next part consists of the parked bytes, followed by the bytes in memory. */
  private parked: Parked[] = [];
  private chunks: Buffer[] = [];
  private chunkBytes = 0;
  private parts = 0;
  private upload?: MultipartUpload;
  /** Settles when all requests so far have settled. */
  private work: Promise<unknown> = Promise.resolve();
  private firstError?: unknown;

  constructor(
    private readonly uploads: Uploads,
    private readonly key: string,
  ) {
    uploads.writers.set(key, this);
  }

  async write(...parts: Uint8Array[]): Promise<void> {
    if (this.firstError) throw this.firstError;
    for (const part of parts) {
      for (let at = 0; at < part.length; ) {
        if (this.size === (this.parts + 1) * PART_BYTES) await this.sendPart();
        const piece = part.subarray(at, at + (this.parts + 1) * PART_BYTES - this.size);
        const copy = Buffer.allocUnsafeSlow(piece.length);
        copyInto(copy, 0, piece);
        this.chunks.push(copy);
        at += piece.length;
        this.size += piece.length;
        this.chunkBytes += piece.length;
        this.uploads.noteWaiting(this, this.chunkBytes);
      }
    }
    await this.uploads.makeRoom();
    if (this.firstError ?? this.uploads.firstError) throw this.firstError ?? this.uploads.firstError;
  }

  async end(): Promise<void> {
    this.hasEnded = true;
    const { client } = this.uploads;
    if (!this.upload) return this.sendWaiting((bytes) => putObject(client, this.key, bytes));
    const sending = this.sendPart();
    this.work = this.work.then(() =>
      this.guarded(async () => {
        await this.upload?.complete(this.size);
        this.upload = undefined;
      }),
    );
    await sending;
  }

  async settled(): Promise<void> {
    await this.work;
    if (this.firstError) throw this.firstError;
  }

  async discard(): Promise<void> {
    await this.abandon();
    const made = [...this.parked.splice(0).map(({ key }) => key), ...(this.hasEnded ? [this.key] : [])];
    for (const key of made) await deleteObject(this.uploads.client, key);
  }

  async abandon(): Promise<void> {
    this.firstError ??= failure("dataset", `the upload of ${this.uploads.client.labelOf(this.key)} was cancelled`);
    this.uploads.writers.delete(this.key);
    this.takeChunks();
    await this.work;
    const { upload } = this;
    this.upload = undefined;
    await upload?.abort();
  }

  park(): Promise<void> {
    const [key, length, chunks] = [`${this.key}.${randomUUID()}`, this.chunkBytes, this.takeChunks()];
    let etag = "";
    const started = this.send(length, async () => {
      etag = await putObject(this.uploads.client, key, Buffer.concat(chunks.splice(0)));
    });
    this.parked.push({ key, length, etag: this.work.then(() => etag) });
    return started;
  }

  private sendPart(): Promise<void> {
    this.upload ??= new MultipartUpload(this.uploads.client, this.key);
    const { upload, parts: index } = this;
    const started = this.sendWaiting((bytes) => upload.upload(index, bytes));
    this.parts++;
    return started;
  }

  private sendWaiting(put: (bytes: Buffer) => Promise<unknown>): Promise<void> {
    const { client } = this.uploads;
    const [length, parked, chunks] = [this.size - this.parts * PART_BYTES, this.parked.splice(0), this.takeChunks()];
    const ready = Promise.all(parked.map(({ etag }) => etag));
    return this.send(
      length,
      async () => {
        const bytes = Buffer.allocUnsafeSlow(length);
        let at = 0;
        const add = (chunk: Uint8Array): void => {
          bytes.set(chunk, at);
          at += chunk.length;
        };
        for (const { key, length: size, etag } of parked)
          for await (const chunk of readObject(client, { key, size, etag: await etag })) add(chunk);
        chunks.splice(0).forEach(add);
        await put(bytes);
        client.uploadedBytes += length;
        for (const { key } of parked) await deleteObject(client, key);
      },
      ready,
    );
  }

  /** @param ready is awaited before an upload slot is taken, because it may need a slot itself */
  private send(bytes: number, task: () => Promise<void>, ready?: Promise<unknown>): Promise<void> {
    let running: Promise<void> | undefined;
    const started = Promise.resolve(ready).then(() =>
      this.uploads.start(bytes, () => {
        running = this.guarded(task);
        return running;
      }),
    );
    this.work = Promise.all([this.work, started.then(() => running)]);
    return started;
  }

  private async guarded(task: () => Promise<void>): Promise<void> {
    try {
      if (!this.firstError) await task();
    } catch (error) {
      this.firstError ??= error;
      this.uploads.firstError ??= error;
    }
  }

  private takeChunks(): Buffer[] {
    this.chunkBytes = 0;
    this.uploads.noteWaiting(this, 0);
    return this.chunks.splice(0);
  }
}
