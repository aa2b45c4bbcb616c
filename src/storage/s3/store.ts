// A store below a prefix of an S3 bucket.
import { failure, fileFailure } from "../../base/errors.js";
import type { FileVersion } from "../copies.js";
import type { EncryptionOptions } from "../encryption.js";
import { noConditionalWrites } from "../errors.js";
import { inLanes } from "../lanes.js";
import { RemoteFiles } from "../remote-files.js";
import type { SourceOptions } from "../source.js";
import {
  type ConfirmRemoval,
  type FileWriter,
  lanesOf,
  type Remote,
  type RemoteStore,
  type StoredFile,
} from "../store.js";
import { asFolder } from "../tree.js";
import { BucketClient } from "./client.js";
import { ConditionalWrites } from "./conditional.js";
import { parseBucketLocation } from "./location.js";
import { abortUpload, copyObject, listUploads } from "./multipart.js";
import {
  askedEncryption,
  deleteObject,
  getObject,
  listObjects,
  type ObjectFacts,
  readObject,
  statObject,
} from "./objects.js";
import { Uploads } from "./uploads.js";
import { BucketWriter } from "./writer.js";

export class BucketStore extends RemoteFiles implements RemoteStore {
  readonly label: string;
  private readonly root: string;
  private readonly client: BucketClient;
  private readonly uploads: Uploads;
  private readonly conditional: ConditionalWrites;
  /** The files that this store wrote, and has not moved or removed yet. */
  private readonly written = new Set<string>();
  /** The last seen version of each file. Reads are pinned to that version. */
  private readonly seen = new Map<string, ObjectFacts>();

  constructor(location: string, options: SourceOptions & EncryptionOptions) {
    super();
    const { bucket, key } = parseBucketLocation(location);
    this.root = asFolder(key.replace(/\/+$/, ""));
    if (/(^|\/)\.{0,2}\//.test(this.root))
      throw failure("usage", `${location} has an empty, "." or ".." segment in its path`);
    this.client = new BucketClient(bucket, options, "dataset");
    this.label = this.client.labelOf(this.root).slice(0, -1);
    this.uploads = new Uploads(this.client);
    this.conditional = new ConditionalWrites(this.client, (response) => noConditionalWrites(this, response));
  }

  readonly remote: Remote = {
    endpoint: () => this.client.endpoint,
    stream: (path) => {
      this.seen.delete(path);
      return this.stream(path);
    },
    sha256: async (path) => this.copies.sha256(await this.versionOf(path)),
    readVersioned: (path) => getObject(this.client, this.root + path),
    replaceIfUnchanged: (path, bytes, version) => this.conditional.replace(this.root + path, bytes, version),
  };

  labelOf(path: string): string {
    return this.client.labelOf(this.root + path);
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    await this.uploaded(path);
    const object = await statObject(this.client, this.root + path);
    this.seen.delete(path);
    return object && this.note(object);
  }

  async has(prefix: string): Promise<boolean> {
    return !(await listObjects(this.client, this.root + asFolder(prefix), 20).next()).done;
  }

  async *list(prefix: string): AsyncGenerator<StoredFile> {
    for await (const object of listObjects(this.client, this.root + asFolder(prefix))) yield this.note(object);
  }

  async readWhole(path: string): Promise<Buffer | undefined> {
    await this.uploaded(path);
    return (await getObject(this.client, this.root + path))?.bytes;
  }

  /** `--no-sign-request` is meant for a public input, and hardly any bucket lets everyone write. */
  prepare(): Promise<void> {
    return this.client.signIfPossible();
  }

  write(path: string): FileWriter {
    this.seen.delete(path);
    this.written.add(path);
    return new BucketWriter(this.uploads, this.root + path);
  }

  async move(from: string, to: string, confirm?: ConfirmRemoval): Promise<boolean> {
    await this.uploaded(from);
    this.seen.delete(to);
    let encryption = askedEncryption(this.client);
    // A copy does not inherit encryption. Whoever finishes another run's commit must keep what that run asked for.
    if (!encryption && !this.written.has(from)) {
      const source = await statObject(this.client, this.root + from);
      if (!source) return false;
      encryption = source.encryption;
    }
    if (!(await copyObject(this.client, this.root + from, this.root + to, encryption))) return false;
    await this.remove(from, confirm);
    return true;
  }

  async remove(path: string, confirm?: ConfirmRemoval): Promise<void> {
    await this.uploaded(path);
    this.seen.delete(path);
    this.written.delete(path);
    await deleteObject(this.client, this.root + path, confirm);
  }

  async clear(prefix: string, confirm?: () => Promise<void>): Promise<void> {
    const { client } = this;
    const below = this.root + asFolder(prefix);
    await this.uploads.abandon(below);
    await this.clearScratch(prefix);
    const unfinished = await listUploads(client, below);
    const paths: string[] = [];
    for await (const { path } of this.list(prefix)) paths.push(path);
    if (unfinished.length + paths.length > 0) await confirm?.();
    await inLanes(unfinished, lanesOf(this), (upload) => abortUpload(client, upload));
    await inLanes(paths, lanesOf(this), (path) => this.remove(path));
  }

  flush(): Promise<void> {
    return this.uploads.flush();
  }

  async close(): Promise<void> {
    await this.uploads.abandon("");
    this.client.http.close();
    await this.clearScratch("").catch(() => {});
  }

  protected async versionOf(path: string): Promise<FileVersion> {
    if (!this.seen.has(path)) await this.stat(path);
    const object = this.seen.get(path);
    if (!object) throw fileFailure("dataset", this.labelOf(path), "it is missing");
    return {
      name: `${object.etag} ${path}`,
      size: object.size,
      read: (range) => readObject(this.client, object, range),
    };
  }

  private note(object: ObjectFacts): StoredFile {
    const path = object.key.slice(this.root.length);
    this.seen.set(path, object);
    return { path, size: object.size, modified: object.modified, isFile: true };
  }

  private async uploaded(path: string): Promise<void> {
    await this.uploads.writers.get(this.root + path)?.settled();
  }
}
