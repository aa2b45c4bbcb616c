// The options that every table has for its files' compression.
import { z } from "zod";
import { COMPRESSIONS, type Compression, DEFAULT_LEVELS } from "./encoding.js";

/** Above 19, zstd needs more memory than a worker may take. */
const MAX_LEVELS: Partial<Record<Compression, number>> = { zstd: 19, gzip: 9 };

interface Choice {
  compression: Compression;
  compressionLevel?: number;
}

/** Spread it into a table's schema, and add `.superRefine(checkCompressionLevel).overwrite(withoutDefaultLevel)`. */
export const COMPRESSION_OPTIONS = {
  compression: z.enum(COMPRESSIONS).default("zstd"),
  compressionLevel: z.int("expected a whole number").optional(),
};

export function checkCompressionLevel(
  { compression, compressionLevel: level }: Choice,
  context: z.RefinementCtx,
): void {
  const most = MAX_LEVELS[compression];
  if (level === undefined || (most !== undefined && level >= 1 && level <= most)) return;
  const message = most
    ? `expected 1 to ${most} for ${compression}`
    : `only zstd and gzip have levels, not "${compression}"`;
  context.addIssue({ code: "custom", path: ["compressionLevel"], message });
}

/** Removes an explicit default level, so that it does not count as a change of options. */
export function withoutDefaultLevel<Options extends Choice>(options: Options): Options {
  const { compressionLevel, ...others } = options;
  return compressionLevel === DEFAULT_LEVELS[options.compression] ? (others as Options) : options;
}
