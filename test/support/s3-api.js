// The part of S3 that the tool uses, in memory, and as strict as the strictest real server.
import { createHash, randomUUID } from "node:crypto";

const MIN_PART_BYTES = 5 * 1024 * 1024;

export class Refusal extends Error {
  /** Without an `explanation`, the server quotes the request's credentials, as real ones do. */
  constructor(status, code, headers = {}, explanation) {
    super(code);
    Object.assign(this, { status, code, headers, explanation });
  }
}

const etagOf = (bytes) => `"${createHash("md5").update(bytes).digest("hex")}"`;
/** The headers that ask for encryption. An object keeps them, and a copy does not inherit them. */
const encryptionIn = (headers) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith("x-amz-server-side-encryption")));
const escaped = (text) => String(text).replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const members = (values) =>
  Object.entries(values).flatMap(([name, value]) =>
    [value ?? []]
      .flat()
      .map((each) => `<${name}>${typeof each === "object" ? members(each).join("") : escaped(each)}</${name}>`),
  );
export const xml = (values) => ({
  body: Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>${members(values).join("")}`),
});

export class Bucket {
  objects = new Map();
  uploads = new Map();
  region = "us-east-1";
  /** The headers that it ignores, as a lenient server does. */
  ignores = [];
  copyLimit = Infinity;
  /** An offset that is added to the server's clock. */
  skewMillis = 0;

  get now() {
    return Date.now() + this.skewMillis;
  }

  put(key, content, encryption = {}) {
    const bytes = Buffer.isBuffer(content) ? content : Buffer.from(content);
    const object = { bytes, etag: etagOf(bytes), modified: this.now, encryption };
    this.objects.set(key, object);
    return object;
  }

  /** Gives `{ status, headers, body }`, or throws a `Refusal`. */
  answer({ method, key, query, headers, body }) {
    if (key === "") return query.has("uploads") ? this.listUploads(query) : this.list(query);
    const encryption = encryptionIn(headers);
    if (Object.keys(encryption).length > 0 && !(query.has("uploads") || (method === "PUT" && !query.has("uploadId"))))
      throw new Refusal(400, "InvalidArgument");
    if (query.has("uploads")) {
      const UploadId = randomUUID();
      this.uploads.set(UploadId, { key, parts: new Map(), encryption });
      return xml({ InitiateMultipartUploadResult: { UploadId } });
    }
    if (query.has("uploadId")) return this.continueUpload(method, query, headers, body);
    this.checkConditions(key, headers);
    if (method === "DELETE") {
      this.objects.delete(key);
      return { status: 204 };
    }
    if (method !== "PUT") return this.get(key, headers);
    if (!headers["x-amz-copy-source"])
      return { headers: { etag: this.put(key, body, encryption).etag, ...encryption } };
    const bytes = this.sourceOf(headers);
    if (bytes.length > this.copyLimit) throw new Refusal(400, "InvalidRequest");
    return xml({ CopyObjectResult: { ETag: this.put(key, bytes, encryption).etag } });
  }

  checkConditions(key, headers) {
    const [match, noneMatch] = ["if-match", "if-none-match"].map(
      (name) => !this.ignores.includes(name) && headers[name],
    );
    const etag = this.objects.get(key)?.etag;
    if (match && !etag) throw new Refusal(404, "NoSuchKey");
    if ((match && match !== etag) || (noneMatch && etag)) throw new Refusal(412, "PreconditionFailed");
  }

  find(key) {
    if (!this.objects.has(key)) throw new Refusal(404, "NoSuchKey");
    return this.objects.get(key);
  }

  sourceOf(headers) {
    const { bytes } = this.find(
      decodeURIComponent(headers["x-amz-copy-source"].replaceAll("+", " ")).replace(/^[^/]*\//, ""),
    );
    const range = /(\d+)-(\d+)/.exec(headers["x-amz-copy-source-range"] ?? "");
    if (range && range[2] >= bytes.length) throw new Refusal(400, "InvalidArgument");
    return range ? bytes.subarray(Number(range[1]), Number(range[2]) + 1) : bytes;
  }

  get(key, { range }) {
    const { bytes, etag, modified, encryption } = this.find(key);
    const headers = { etag, "last-modified": new Date(modified).toUTCString(), ...encryption };
    if (!range) return { headers, body: bytes };
    const [start, last] = range.match(/\d+/g).map(Number);
    if (start >= bytes.length) throw new Refusal(416, "InvalidRange");
    const body = bytes.subarray(start, last + 1);
    return {
      status: 206,
      body,
      headers: { ...headers, "content-range": `bytes ${start}-${start + body.length - 1}/${bytes.length}` },
    };
  }

  list(query) {
    const after = Buffer.from(query.get("continuation-token") ?? "", "base64").toString();
    const keys = [...this.objects.keys()].filter((key) => key.startsWith(query.get("prefix")) && key > after).sort();
    const page = keys.slice(0, Number(query.get("max-keys") ?? 1000));
    const EncodingType = query.get("encoding-type");
    const Contents = page.map((key) => {
      const { bytes, etag, modified } = this.objects.get(key);
      const Key = EncodingType ? encodeURIComponent(key).replaceAll("%20", "+") : key;
      return { Key, Size: bytes.length, ETag: etag, LastModified: new Date(modified).toISOString() };
    });
    const IsTruncated = page.length < keys.length;
    const NextContinuationToken = IsTruncated ? Buffer.from(page.at(-1)).toString("base64") : undefined;
    return xml({ ListBucketResult: { EncodingType, IsTruncated, NextContinuationToken, Contents } });
  }

  /** Lists two keys on each page, so that a test of paging needs only a few. */
  listUploads(query) {
    const after = query.get("upload-id-marker") ?? "";
    const ids = [...this.uploads.keys()]
      .filter((id) => id > after && this.uploads.get(id).key.startsWith(query.get("prefix") ?? ""))
      .sort();
    const Upload = ids.slice(0, 2).map((UploadId) => ({ Key: this.uploads.get(UploadId).key, UploadId }));
    const next = { NextKeyMarker: Upload.at(-1)?.Key, NextUploadIdMarker: Upload.at(-1)?.UploadId };
    return xml({ ListMultipartUploadsResult: { IsTruncated: ids.length > 2, ...next, Upload } });
  }

  continueUpload(method, query, headers, body) {
    const upload = this.uploads.get(query.get("uploadId"));
    if (!upload) throw new Refusal(404, "NoSuchUpload");
    if (method === "PUT") {
      const bytes = headers["x-amz-copy-source"] ? this.sourceOf(headers) : body;
      const etag = etagOf(bytes);
      upload.parts.set(query.get("partNumber"), { bytes, etag });
      return bytes === body ? { headers: { etag } } : xml({ CopyPartResult: { ETag: etag } });
    }
    const parts = [...body.toString().matchAll(/<Part>.*?<\/Part>/g)].map(([text]) => {
      const part = upload.parts.get(/<PartNumber>(\d+)/.exec(text)[1]);
      if (!part || !text.includes(part.etag.slice(1, -1))) throw new Refusal(400, "InvalidPart");
      return part.bytes;
    });
    if (parts.slice(0, -1).some(({ length }) => length < MIN_PART_BYTES || length !== parts[0].length))
      throw new Refusal(400, "EntityTooSmall");
    this.uploads.delete(query.get("uploadId"));
    if (method === "DELETE") return { status: 204 };
    return xml({
      CompleteMultipartUploadResult: { ETag: this.put(upload.key, Buffer.concat(parts), upload.encryption).etag },
    });
  }
}
