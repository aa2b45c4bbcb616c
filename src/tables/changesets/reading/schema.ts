// The one definition of a valid changeset. The scanner accepts a subset of these records, with the same values.
import type * as Zod from "zod";
import { loadCommonJs } from "../../../base/commonjs.js";
import { looksLikeIsoTime, parseIsoTime } from "../../../base/time.js";

let schemas: ReturnType<typeof defineSchemas> | undefined;

/**
 * The schema of each element's attributes. Created on first use, so a worker without unusual records never loads zod.
 */
export function attributeSchemas(): ReturnType<typeof defineSchemas> {
  schemas ??= defineSchemas(loadCommonJs<typeof Zod>("zod").z);
  return schemas;
}

function defineSchemas(z: typeof Zod.z) {
  /** An attribute's text, read by `parse`, which returns the value or else a description of the problem. */
  function parsed<Value extends bigint | number | boolean>(parse: (text: string) => Value | string) {
    return z.string("is missing").transform((text, context) => {
      const result = parse(text.trim());
      if (typeof result !== "string") return result;
      context.issues.push({ code: "custom", message: result, input: text });
      return z.NEVER;
    });
  }

  const int64 = parsed((text) => integer(text, 64));
  const int32 = parsed((text) => integer(text, 32)).transform(Number);

  const coordinate = parsed((text) => {
    const isNumber = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
    if (isNumber) return Number(text);
    return text.includes(",") ? "is ambiguous: write numbers with a decimal point and no commas" : "is not a number";
  });

  const time = parsed((text) => {
    const millis = parseIsoTime(text);
    if (millis !== undefined) return BigInt(millis);
    if (looksLikeIsoTime(text)) return "is not a date and time that exists";
    const what = /^\d\d?[/.-]\d\d?[/.-]\d\d/.test(text)
      ? "is ambiguous, because either the day or the month could be first"
      : "is not a time";
    return `${what}: write it as 2020-04-03T12:00:00Z`;
  });

  const boolean = parsed((text) => (/^(true|false)$/i.test(text) ? text.length === 4 : "is neither true nor false"));

  return {
    changeset: z.object({
      id: int64,
      created_at: time,
      closed_at: time.optional(),
      open: boolean.optional(),
      uid: int64.optional(),
      user: z.string().optional(),
      min_lat: coordinate.optional(),
      min_lon: coordinate.optional(),
      max_lat: coordinate.optional(),
      max_lon: coordinate.optional(),
      num_changes: int32.optional(),
      changes_count: int32.optional(),
      comments_count: int32.optional(),
    }),

    tag: z.object({ k: z.string("is missing"), v: z.string("is missing") }),

    comment: z.object({
      id: int64.optional(),
      date: time.optional(),
      uid: int64.optional(),
      user: z.string().optional(),
    }),

    none: z.object({}),
  };
}

function integer(text: string, bits: number): bigint | string {
  if (!/^[+-]?\d+$/.test(text)) return "is not a whole number";
  const fits = text.replace(/^[+-]?0*/, "").length < 20 && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
  return fits ? BigInt(text) : `does not fit in ${bits} bits`;
}
