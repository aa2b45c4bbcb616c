// The options for the network, which mean the same in every command.
import { z } from "zod";

const WHOLE = "expected a whole number";

export const networkShape = {
  timeout: z
    .number("expected a number of seconds")
    .positive("expected a number of seconds above 0")
    .max(86_400)
    .optional(),
  retries: z.int(WHOLE).min(0, "expected 0 or more").optional(),
  connections: z.int(WHOLE).min(1, "expected 1 or more").max(64, "expected at most 64").optional(),
  signRequest: z.boolean().optional(),
};
