// A bucket's `Store` without the network, which would make the fault sweep take an hour.
// As in a real bucket, a move is a copy and a removal. As MinIO did, it ignores a condition on a key that is missing.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { failure } from "../../../dist/base/errors.js";
import { sha256, writeAt } from "../cli.js";

export class MemoryBucketStore {
  /** @param objects a map from each path to `{ bytes, modified }` */
  constructor(label, objects, scratch) {
    Object.assign(this, { label, objects, scratch: mkdtempSync(join(scratch, "bucket-")) });
    const store = this;
    this.remote = {
      endpoint: () => "memory",
      async *stream(path) {
        yield store.bytesOf(path);
      },
      sha256: async (path) => sha256(this.bytesOf(path)),
      async readVersioned(path) {
        const { bytes, modified } = objects.get(path) ?? {};
        return bytes && { bytes, version: sha256(bytes), ageMillis: Date.now() - modified };
      },
      replaceIfUnchanged: async (path, bytes, version) => {
        if (objects.has(path) && version !== sha256(this.bytesOf(path))) return undefined;
        this.put(path, Buffer.from(bytes));
        return sha256(bytes);
      },
    };
  }

  labelOf(path) {
    return `${this.label}/${path}`;
  }

  async stat(path) {
    return this.objects.has(path) ? this.describe(path) : undefined;
  }

  async has(prefix) {
    return this.below(prefix).length > 0;
  }

  async *list(prefix) {
    yield* this.below(prefix).map((path) => this.describe(path));
  }

  async read(path, { start, end }) {
    return Buffer.from(new Uint8Array(this.bytesOf(path).subarray(start, end)).buffer);
  }

  async readWhole(path) {
    return this.objects.get(path)?.bytes;
  }

  async localCopy(path) {
    const bytes = this.bytesOf(path);
    return { path: writeAt(join(this.scratch, "copies", sha256(bytes)), bytes), async release() {} };
  }

  write(path) {
    const parts = [];
    return {
      write: async (...more) => void parts.push(Buffer.concat(more)),
      end: async () => this.put(path, Buffer.concat(parts)),
      discard: async () => void this.objects.delete(path),
    };
  }

  async move(from, to, confirm) {
    if (!this.objects.has(from)) return false;
    this.put(to, this.bytesOf(from));
    await this.remove(from, confirm);
    return true;
  }

  async remove(path, confirm) {
    await confirm?.(false);
    this.objects.delete(path);
  }

  async clear(prefix, confirm) {
    const paths = this.below(prefix);
    if (paths.length > 0) await confirm?.();
    for (const path of paths) await this.remove(path);
  }

  async scratchFolder(prefix) {
    mkdirSync(join(this.scratch, prefix), { recursive: true });
    return join(this.scratch, prefix);
  }

  async close() {
    rmSync(this.scratch, { recursive: true, force: true });
  }

  async prepare() {}
  async expectContained() {}
  async flush() {}

  put(path, bytes) {
    this.objects.set(path, { bytes, modified: Date.now() });
  }

  bytesOf(path) {
    if (!this.objects.has(path)) throw failure("dataset", `${this.labelOf(path)} is missing`);
    return this.objects.get(path).bytes;
  }

  describe(path) {
    const { bytes, modified } = this.objects.get(path);
    return { path, size: bytes.length, modified, isFile: true };
  }

  below(prefix) {
    return [...this.objects.keys()].filter((path) => prefix === "" || path.startsWith(`${prefix}/`)).sort();
  }
}
