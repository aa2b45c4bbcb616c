// The options for server-side encryption in a bucket. They have the same names as in the AWS command line.
import { z } from "zod";
import { failure } from "../base/errors.js";
import { parseOptions } from "../base/options.js";
import { isBucket } from "./source.js";
import { SSE_MODES } from "./sse-modes.js";

export interface EncryptionOptions {
  sse?: (typeof SSE_MODES)[number];
  /** Without `sse`, it implies `aws:kms`. */
  sseKmsKeyId?: string;
}

export const encryptionShape = {
  sse: z.enum(SSE_MODES, `expected one of ${SSE_MODES.join(", ")}`).optional(),
  sseKmsKeyId: z
    .string()
    .regex(/^[!-~]{1,2048}$/, "expected the id, alias or ARN of a KMS key")
    .optional(),
};

/** Throws if encryption is requested for an output that cannot have it. `output` is undefined for standard output. */
export function expectEncryptable(output: string | undefined, options: EncryptionOptions): void {
  if (options.sse === undefined && options.sseKmsKeyId === undefined) return;
  const { sse, sseKmsKeyId } = parseOptions(z.object(encryptionShape), options);
  if (sse === "AES256" && sseKmsKeyId !== undefined)
    throw failure("usage", "--sse-kms-key-id cannot be used with --sse AES256", "Pass --sse aws:kms to use that key.");
  if (output === undefined || !isBucket(output))
    throw failure("usage", `${sse ? "--sse" : "--sse-kms-key-id"} works only when writing to an s3:// bucket`);
}
