// This is separate from encryption.ts, so that the command line can list the modes without loading zod.
export const SSE_MODES = ["AES256", "aws:kms", "aws:kms:dsse"] as const;
