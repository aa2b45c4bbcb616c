// The options that mean the same in every command that reads inputs.
import { z } from "zod";
import { defaultThreads } from "../base/threads.js";
import { encryptionShape } from "../storage/encryption.js";
import { networkShape } from "../storage/options.js";
import type { Progress } from "./api-types.js";
import type { WatchFetch } from "./snapshot/cache.js";

const SHARD_FORM = "expected I/N, with I from 0 to N-1, such as 0/8";
const WHOLE = "expected a whole number";

export function callbackSchema<Callback>() {
  return z.custom<Callback>((value) => typeof value === "function", "expected a function").optional();
}

export const readShape = {
  ...networkShape,
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: callbackSchema<(progress: Progress) => void>(),
};

export const threadsSchema = z
  .int(WHOLE)
  .min(1, "expected 1 or more")
  .max(1024, "expected at most 1024")
  .default(() => defaultThreads());

export const runOptionsSchema = z.object({
  ...readShape,
  ...encryptionShape,
  threads: threadsSchema,
  overwrite: z.boolean().default(false),
  /** Asks the user before a dataset is replaced by one with fewer than half as many rows. */
  confirm: z.custom<(question: string) => Promise<boolean>>().optional(),
  /** Shows the download of a remote dataset. */
  watchFetch: z.custom<WatchFetch>().optional(),
  ifChanged: z.boolean().default(false),
  md5: z.string().optional(),
  shard: z
    .string()
    .regex(/^\d{1,6}\/\d{1,6}$/, SHARD_FORM)
    .transform((text) => ({ index: Number(text.split("/")[0]), count: Number(text.split("/")[1]) }))
    .refine(({ index, count }) => index < count, SHARD_FORM)
    .optional(),
  sliceBytes: z.int(WHOLE).positive().optional(),
});

export type RunOptions = z.output<typeof runOptionsSchema>;
