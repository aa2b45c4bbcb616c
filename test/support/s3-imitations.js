// Settings for a bucket of s3-server.js that make it differ from S3 as another server does. Each is written from that
// server's documentation or bug reports, and sees a request before the test server does.
import { createHash } from "node:crypto";
import { Refusal } from "./s3-api.js";

const isUpload = ({ method, headers }) => method === "PUT" && !headers["x-amz-copy-source"];
const makesObject = ({ method, query }) =>
  method === "PUT" ? !query.has("uploadId") : method === "POST" && query.has("uploads");

/** Ceph's RADOS Gateway compares If-Match, as it is written, with an ETag that has no quotes. */
export const ceph = {
  before({ headers }) {
    if (headers["if-match"]) headers["if-match"] = `"${headers["if-match"]}"`;
  },
};

/** A bucket with a default retention period takes no upload without a checksum. */
export const objectLock = {
  before(request) {
    const md5 = request.headers["content-md5"];
    if (!isUpload(request)) return;
    if (!md5) throw new Refusal(400, "InvalidRequest", {}, "A checksum is required with Object Lock");
    if (md5 !== createHash("md5").update(request.body).digest("base64")) throw new Refusal(400, "InvalidDigest");
  },
};

/** R2 and Backblaze refused the checksum headers that the SDK sends by default. Directory buckets refuse Content-MD5. */
export const withoutChecksums = {
  before({ headers }) {
    if (Object.keys(headers).some((name) => /checksum|^x-amz-trailer$|^content-md5$/.test(name)))
      throw new Refusal(501, "NotImplemented");
  },
};

/** SeaweedFS answers 400 to a copy of a missing key. */
export const seaweedfs = {
  before({ headers }) {
    const source = headers["x-amz-copy-source"];
    if (source && !this.objects.has(decodeURIComponent(source).replace(/^[^/]*\//, "")))
      throw new Refusal(400, "InvalidArgument");
  },
};

/** Backblaze B2 has no conditions. */
export const backblaze = {
  before({ headers }) {
    if (headers["if-match"] || headers["if-none-match"])
      throw new Refusal(501, "NotImplemented", {}, "One of the headers is not implemented");
  },
};

/** A bucket policy that denies every new object that does not ask for this encryption. */
export const demandingEncryption = (mode) => ({
  before(request) {
    if (makesObject(request) && request.headers["x-amz-server-side-encryption"] !== mode)
      throw new Refusal(403, "AccessDenied", {}, "Denied by the bucket's policy");
  },
});
