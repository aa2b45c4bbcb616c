import type { z } from "zod";
import { failure } from "./errors.js";

/** Validates a caller's options. An error names the option by its flag: `tagColumns` is `--tag-columns`. */
export function parseOptions<Schema extends z.ZodType>(schema: Schema, options: unknown): z.output<Schema> {
  const result = schema.safeParse(options, { jitless: true });
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0];
  throw failure("usage", path.length > 0 ? `${flagOf(String(path[0]))}: ${message}` : message);
}

export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}
