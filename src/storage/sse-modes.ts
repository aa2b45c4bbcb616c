// Apart from encryption.ts, so that the command line can list these without loading zod.
export const SSE_MODES = ["AES256", "aws:kms", "aws:kms:dsse"] as const;
