import { failure } from "../../base/errors.js";

/** As in the AWS command line, a key is not URL-decoded: `%20` is three characters. */
export function parseBucketLocation(location: string): { bucket: string; key: string } {
  const [, bucket, key = ""] = /^s3a?:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(location) ?? [];
  if (bucket) return { bucket, key };
  // The location may contain a secret, so the error does not quote it.
  const advice =
    "Credentials go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and a server's address in AWS_ENDPOINT_URL.";
  throw failure(
    "usage",
    "an s3:// location must be s3://BUCKET/KEY, with only the bucket's name before the slash",
    advice,
  );
}
