// What a failed request means, and what to do about it. A server's own words are never repeated: they may hold a key's id or a token.
import { STATUS_CODES } from "node:http";
import { type ErrorCode, messageOf, OsmChangesetsError, systemCode } from "../../base/errors.js";
import { TransientFault } from "../http/backoff.js";

interface SdkError {
  name?: string;
  Code?: string;
  Region?: string;
  $metadata?: { httpStatusCode?: number };
  $response?: { statusCode?: number; headers?: Record<string, string | undefined> };
}

const TRANSIENT =
  /^(SlowDown|Throttl.*|RequestTimeout|RequestTimeTooSkewed|InternalError|ServiceUnavailable|ConditionalRequestConflict|OperationAborted|BadDigest|XAmzContentSHA256Mismatch|IncompleteBody)$/;
const BAD_CREDENTIALS = /^(InvalidAccessKeyId|SignatureDoesNotMatch|ExpiredToken|InvalidToken|TokenRefreshRequired)$/;
const WRONG_REGION =
  /^(PermanentRedirect|TemporaryRedirect|AuthorizationHeaderMalformed|IllegalLocationConstraintException)$/;

interface Answer {
  status?: number;
  code?: string;
  region?: string;
  retryAfter?: string;
}

/** From an error of the SDK's, or from one of ours, whose cause is only this: --debug prints a cause whole. */
export function answerIn(error: unknown): Answer {
  if (error instanceof OsmChangesetsError) return (error.cause ?? {}) as Answer;
  const { Code, Region, $metadata, $response } = error as SdkError;
  return {
    status: $response?.statusCode ?? $metadata?.httpStatusCode,
    code: /^\w{1,64}$/.test(Code ?? "") ? Code : undefined,
    region: [$response?.headers?.["x-amz-bucket-region"], Region].find((name) => /^[\w-]+$/.test(name ?? "")),
    retryAfter: $response?.headers?.["retry-after"],
  };
}

export function isMissing(error: unknown): boolean {
  const { status, code } = answerIn(error);
  return status === 404 && code !== "NoSuchBucket";
}

/** For `.catch`: a missing object gives undefined. */
export function ignoreMissingKey(error: unknown): undefined {
  if (isMissing(error)) return undefined;
  throw error;
}

export function isWrongRegion(error: unknown, ours: string): boolean {
  const { status, code = "", region = ours } = answerIn(error);
  return status === 301 || WRONG_REGION.test(code) || ((status === 400 || status === 307) && region !== ours);
}

export interface Context {
  /** The IAM action, and what it was to be done to. */
  action: string;
  label: string;
  bucket: string;
  endpoint: string;
  region: string;
  isSigned: boolean;
  /** For a failure that will not pass. */
  code: ErrorCode;
}

export function asFault(cause: unknown, context: Context): Error {
  if (cause instanceof TransientFault || cause instanceof OsmChangesetsError) return cause;
  const { action, label, bucket, endpoint, isSigned } = context;
  const refusal = (problem: string, advice?: string): Error =>
    new OsmChangesetsError({ code: context.code, file: label, problem, advice }, { cause: answerIn(cause) });
  const { status, code = "", retryAfter, region } = answerIn(cause);
  if (status === undefined) return withoutAnswer(cause, endpoint, refusal);
  const answer = `${status} ${code || (STATUS_CODES[status] ?? "")}`.trim();

  // A success that cannot be read has broken off.
  if (status === 408 || status === 429 || (status >= 500 && status !== 501) || status < 300 || TRANSIENT.test(code)) {
    const problem = status < 300 ? "the answer was cut short" : `the server answered ${answer}`;
    return new TransientFault(problem, Number(retryAfter) * 1000 || 0);
  }
  if (isWrongRegion(cause, context.region)) {
    const problem = `the bucket ${bucket} is ${region ? `in the region ${region}, ` : ""}not in ${region ? "" : "the region "}${context.region}`;
    return refusal(problem, region ? `Set AWS_REGION=${region}.` : "Set AWS_REGION to the bucket's region.");
  }
  if (code === "NoSuchBucket")
    return refusal(
      `the bucket ${bucket} does not exist at ${endpoint}`,
      "Check its name, or create it. For a server other than AWS, set AWS_ENDPOINT_URL.",
    );
  if (BAD_CREDENTIALS.test(code))
    return refusal(
      `the server does not accept the credentials (${answer})`,
      "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile, and renew them if they have expired.",
    );
  if (status === 403 || status === 401) {
    const advice = isSigned
      ? `The credentials need the permission s3:${action}; docs/storage.md has the least policy. For a public bucket, try --no-sign-request.`
      : "The request was not signed, and the bucket does not allow this to everyone. Give credentials, and leave out --no-sign-request.";
    return refusal(`access is denied (${answer})`, advice);
  }
  return refusal(`the server answered ${answer} to ${action}`);
}

function withoutAnswer(cause: unknown, endpoint: string, refusal: (problem: string, advice?: string) => Error): Error {
  const code = systemCode(cause) ?? "";
  if (/CERT|SIGNATURE/.test(code))
    return refusal(
      `the server's certificate is not trusted: ${messageOf(cause)}`,
      "If the certificate comes from an authority of your own, name that in NODE_EXTRA_CA_CERTS.",
    );
  if (/^(E[A-Z_]+|HPE_\w+)$/.test(code) && !/^ERR_(?!STREAM|SOCKET)/.test(code))
    return new TransientFault(
      code === "ECONNRESET" ? "the connection was dropped" : `cannot reach ${endpoint}: ${messageOf(cause)}`,
    );
  if (/^(Credentials|Token)ProviderError$/.test((cause as SdkError).name ?? "")) {
    const advice =
      "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or sign in again. To read a public bucket, pass --no-sign-request.";
    return refusal("no AWS credentials were found", advice);
  }
  // The SDK may quote a value that it did not like.
  const reason =
    code ||
    messageOf(cause)
      .replace(/\/\/\S*@/g, "//")
      .split("\n")[0];
  return refusal(`the request could not be made: ${reason}`, "Check the AWS_ variables and the profile.");
}
