// Classifies failed S3 requests, and turns them into errors with advice.
import { STATUS_CODES } from "node:http";
import { type ErrorCode, fileFailure, messageOf, OsmChangesetsError, systemCode } from "../../base/errors.js";
import { CERTIFICATE_ADVICE, isUntrusted } from "../http/client.js";
import { TransientError } from "../retry/backoff.js";
import { safeServerMessage } from "../server-message.js";
import type { CredentialSource } from "./settings.js";

interface SdkError {
  name?: string;
  message?: string;
  Code?: string;
  Region?: string;
  $metadata?: { httpStatusCode?: number };
  $response?: { statusCode?: number; headers?: Record<string, string | undefined> };
}

const TRANSIENT =
  /^(SlowDown|(KMS\.)?Throttl.*|IDPCommunicationError|RequestTimeout|RequestTimeTooSkewed|InternalError|ServiceUnavailable|ConditionalRequestConflict|OperationAborted|BadDigest|XAmzContentSHA256Mismatch|IncompleteBody)$/;
const BAD_CREDENTIALS = /^(InvalidAccessKeyId|SignatureDoesNotMatch|ExpiredToken|InvalidToken|TokenRefreshRequired)$/;
const WRONG_REGION =
  /^(PermanentRedirect|TemporaryRedirect|AuthorizationHeaderMalformed|IllegalLocationConstraintException)$/;

interface ResponseFacts {
  status?: number;
  code?: string;
  region?: string;
  retryAfter?: string;
}

/**
 * Extracts the response from an SDK error or from one of ours. Ours keep only these fields as their cause, because
 * --debug prints the whole cause.
 */
export function responseOf(error: unknown): ResponseFacts {
  if (error instanceof OsmChangesetsError) return (error.cause ?? {}) as ResponseFacts;
  const { Code, Region, $metadata, $response } = error as SdkError;
  return {
    status: $response?.statusCode ?? $metadata?.httpStatusCode,
    code: /^[\w.:]{1,64}$/.test(Code ?? "") ? Code : undefined,
    region: [$response?.headers?.["x-amz-bucket-region"], Region].find((name) => /^[\w-]+$/.test(name ?? "")),
    retryAfter: $response?.headers?.["retry-after"],
  };
}

export function isMissing(error: unknown): boolean {
  const { status, code = "" } = responseOf(error);
  // MinIO also answers 404 when it is the KMS key that is missing.
  return status === 404 && !/^(NoSuchBucket$|kms)/i.test(code);
}

/** For `.catch`: returns undefined if the object is missing. */
export function ignoreMissingKey(error: unknown): undefined {
  if (isMissing(error)) return undefined;
  throw error;
}

export function isWrongRegion(error: unknown, ours: string): boolean {
  const { status, code = "", region = ours } = responseOf(error);
  return status === 301 || WRONG_REGION.test(code) || ((status === 400 || status === 307) && region !== ours);
}

/** Whether the server does not have a feature that the request needs. */
export function isNotImplemented(error: unknown): boolean {
  const { status, code } = responseOf(error);
  return status === 501 || code === "NotImplemented";
}

export interface Context {
  /** The IAM action, and the object that it was for. */
  action: string;
  label: string;
  bucket: string;
  endpoint: string;
  region: string;
  isSigned: boolean;
  asksForEncryption: boolean;
  secrets: Iterable<string>;
  /** The error code for a failure that a retry will not fix. */
  code: ErrorCode;
}

/** Makes the error for a failed request to S3. */
export function requestError(cause: unknown, context: Context): Error {
  if (cause instanceof TransientError || cause instanceof OsmChangesetsError) return cause;
  const { action, label, bucket, endpoint } = context;
  const refusal = (problem: string, advice?: string): Error =>
    new OsmChangesetsError({ code: context.code, file: label, problem, advice }, { cause: responseOf(cause) });
  const { status, code = "", retryAfter, region } = responseOf(cause);
  const reason = reasonFor(cause, context);
  if (isTransient(cause))
    return new TransientError(reason, Number(retryAfter) * 1000 || 0, status === 429 || status === 503);
  if (isUntrusted(cause)) return refusal(reason, CERTIFICATE_ADVICE);
  if (status === undefined)
    return refusal(`the request could not be made: ${reason}`, "Check the AWS_ variables and the profile.");

  if (isWrongRegion(cause, context.region)) {
    const problem = `the bucket ${bucket} is ${region ? `in the region ${region}, ` : ""}not in ${region ? "" : "the region "}${context.region}`;
    return region
      ? refusal(problem, `Set AWS_REGION=${region}.`)
      : refusal(`${problem} (${describeResponse(cause, context)})`, "Set AWS_REGION to the bucket's region.");
  }
  if (code === "NoSuchBucket")
    return refusal(
      `the bucket ${bucket} does not exist at ${endpoint}`,
      "Check its name, or create it. For a server other than AWS, set AWS_ENDPOINT_URL.",
    );
  const response = describeResponse(cause, context);
  if (BAD_CREDENTIALS.test(code))
    return refusal(
      `the server does not accept the credentials (${response})`,
      "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile, and renew them if they have expired.",
    );
  if (code === "SecondLevelDomainForbidden")
    return refusal(
      `the server needs the bucket's name in the host name (${response})`,
      "Run `aws configure set s3.addressing_style virtual`, or put that setting in the profile as docs/reference/storage.md shows.",
    );
  if (status === 403 || status === 401) return refusal(`access is denied (${response})`, adviceOnDenial(context));
  const mayBeEncryption = context.asksForEncryption && action === "PutObject";
  return refusal(
    `the server refused ${action} (${response})`,
    mayBeEncryption ? "Check that the server supports the encryption that --sse asks for, and has the key." : undefined,
  );
}

/**
 * Makes the error for a failure to get credentials. The response is not kept, so that a 403 from STS is not mistaken
 * for one from the bucket.
 */
export function credentialsError(cause: unknown, source: CredentialSource | undefined, context: Context): Error {
  const refusal = (problem: string, advice: string): Error => fileFailure(context.code, context.label, problem, advice);
  if (!source && (cause as SdkError).name === "CredentialsProviderError")
    return refusal(
      "no AWS credentials were found",
      "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or sign in again. To read a public bucket, pass --no-sign-request.",
    );
  const { name, advice } = source ?? { name: "the profile or the machine's role", advice: "Check the AWS_ variables." };
  const problem = `cannot get AWS credentials from ${name}${source?.hasNoReason ? "" : `: ${reasonFor(cause, context)}`}`;
  if (isTransient(cause)) return new TransientError(problem);
  return refusal(problem, isUntrusted(cause) ? CERTIFICATE_ADVICE : advice);
}

function adviceOnDenial({ action, isSigned, asksForEncryption }: Context): string {
  if (!isSigned)
    return "The request was not signed, and the bucket does not allow this without credentials. Set up credentials, and leave out --no-sign-request.";
  const permission = `The credentials need the permission s3:${action}`;
  const policy = "docs/reference/storage.md lists the permissions that are needed.";
  if (action === "PutObject") {
    const encryption = asksForEncryption
      ? "The bucket's policy may require a different encryption than --sse asks for."
      : "If the bucket's policy requires encryption, pass --sse AES256 or --sse aws:kms.";
    return `${encryption} ${permission}, and with a KMS key also kms:GenerateDataKey and kms:Decrypt; ${policy}`;
  }
  const kms = action === "GetObject" ? ", and with a KMS key also kms:Decrypt" : "";
  return `${permission}${kms}; ${policy} For a public bucket, try --no-sign-request.`;
}

function isTransient(cause: unknown): boolean {
  const { status, code = "" } = responseOf(cause);
  if (status === undefined) return cause instanceof TransientError || isNetworkError(cause);
  // A successful response that cannot be read was interrupted.
  return status === 408 || status === 429 || (status >= 500 && status !== 501) || status < 300 || TRANSIENT.test(code);
}

function isNetworkError(cause: unknown): boolean {
  // An error with a path comes from a file, such as a token's.
  if ((cause as NodeJS.ErrnoException).path !== undefined || isUntrusted(cause)) return false;
  return /^(E(?!RR_)[A-Z_]+|HPE_\w+|ERR_(STREAM|SOCKET)\w*)$/.test(systemCode(cause) ?? "");
}

function reasonFor(cause: unknown, context: Context): string {
  const { status, code } = responseOf(cause);
  if (status !== undefined)
    return status < 300 && !code
      ? "the response was incomplete"
      : `the server answered ${describeResponse(cause, context)}`;
  if (systemCode(cause) === "ECONNRESET") return "the connection was dropped";
  // The SDK may quote a URL that it did not like, with its password.
  const message = safeServerMessage(messageOf(cause).replace(/\/\/\S*@/g, "//"), context.secrets);
  if (isUntrusted(cause)) return `the server's certificate is not trusted: ${message}`;
  return isNetworkError(cause) ? `cannot reach ${context.endpoint}: ${message}` : message;
}

/** Such as `400 InvalidRequest: "Content-MD5 is required"`. */
function describeResponse(cause: unknown, { secrets }: Context): string {
  const { status = 0, code } = responseOf(cause);
  const { message = "" } = cause as SdkError;
  // If the server sent no message, the SDK has inserted a placeholder.
  const quoted = code && !/^Unknown(Error)?$/.test(message) ? safeServerMessage(message, secrets) : "";
  return `${status} ${code ?? STATUS_CODES[status] ?? ""}`.trim() + (quoted && `: "${quoted}"`);
}
