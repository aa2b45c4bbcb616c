import { z } from "zod";
import { failure } from "../../base/errors.js";
import type { Manifest } from "../../dataset/manifest.js";
import { readShape } from "../../pipeline/options.js";
import { encryptionShape } from "../../storage/encryption.js";
import { instant } from "../../tables/changesets/option-values.js";
import type { Period } from "../../tables/edits/counter.js";
import { DEFAULT_KEYS, editFields } from "../../tables/edits/table.js";
import type { UpdateProgress } from "../update/api-types.js";

const MAX_KEYS = 100;

const keys = z
  .array(z.string().refine((key) => key !== "" && Buffer.byteLength(key) <= 255, "a key must have 1 to 255 bytes"))
  .max(MAX_KEYS, `expected at most ${MAX_KEYS} keys`)
  .superRefine((given, context) => {
    // DuckDB and Spark ignore the case of a column's name.
    const names = editFields(given).map(({ name }) => name.toLowerCase());
    const repeated = names.find((name, index) => names.indexOf(name) < index);
    if (repeated) context.addIssue({ code: "custom", message: `two columns would be named ${repeated}` });
  });

/** The options that decide a dataset's content. */
export const editsShape = { keys: keys.optional(), since: instant.optional(), until: instant.optional() };

export const followSchema = z.object({
  ...readShape,
  ...encryptionShape,
  ...editsShape,
  diffs: z.string().min(1, "it is empty").optional(),
  /** Ends this run with the first file that is stamped later. Unlike `until`, it drops no element and is not stored. */
  stopAt: instant.optional(),
  skipMissing: z.boolean().default(false),
  /** Starts again if the dataset cannot be continued with these options. */
  overwrite: z.boolean().default(false),
  batchFiles: z.int().positive().optional(),
  onProgress: z.custom<(progress: UpdateProgress) => void>().optional(),
  /** Is called before a long download, with a sentence about its size. */
  onNotice: z.custom<(message: string) => void>().optional(),
});

export type FollowSettings = z.output<typeof followSchema>;

const storedSchema = z.object({ ...editsShape, keys: keys.default(DEFAULT_KEYS) });
export type EditsOptions = z.output<typeof storedSchema>;

export function storedOptions({ options }: Manifest): EditsOptions {
  const result = storedSchema.safeParse(options);
  if (result.success) return result.data;
  throw failure("dataset", `the manifest's option ${result.error.issues[0].path.join(".")} is invalid`);
}

export function periodOf({ since, until }: Pick<EditsOptions, "since" | "until">): Period {
  const period = { since: since ? Date.parse(since) : -Infinity, until: until ? Date.parse(until) : Infinity };
  if (period.since >= period.until) throw failure("usage", "--since: it must be earlier than --until");
  return period;
}
