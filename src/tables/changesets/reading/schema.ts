// The one definition of a valid changeset. The scanner accepts a subset of these records, with the same values.
import type * as Zod from "zod";
import { loadCommonJs } from "../../../base/commonjs.js";
import { looksLikeIsoTime, parseIsoTime } from "../../../base/time.js";
import type { Value } from "../../../columns/values.js";
import { ATTRIBUTES, type Attribute, COMMENT_ATTRIBUTES } from "../fields.js";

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
  function parsed<Parsed extends bigint | number | boolean>(parse: (text: string) => Parsed | string) {
    return z.string("is missing").transform((text, context) => {
      const result = parse(text.trim());
      if (typeof result !== "string") return result;
      context.issues.push({ code: "custom", message: result, input: text });
      return z.NEVER;
    });
  }

  const int64 = parsed((text) => integer(text, 64));
  const int32 = parsed((text) => integer(text, 32)).transform(Number);

  const double = parsed((text) => {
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

  const byKind = { string: z.string("is missing"), int64, int32, double, timestamp_ms: time, boolean };

  function schemaOf(attributes: readonly Attribute[]) {
    const entries = attributes.flatMap(({ name, kind, isRequired, alias }) =>
      (alias ? [name, alias] : [name]).map((each) => [each, isRequired ? byKind[kind] : byKind[kind].optional()]),
    );
    return z.object<Record<string, Zod.ZodType<Value>>>(Object.fromEntries(entries));
  }

  return {
    changeset: schemaOf(ATTRIBUTES),
    comment: schemaOf(COMMENT_ATTRIBUTES),
    tag: z.object({ k: byKind.string, v: byKind.string }),
    none: z.object({}),
  };
}

function integer(text: string, bits: number): bigint | string {
  if (!/^[+-]?\d+$/.test(text)) return "is not a whole number";
  const fits = text.replace(/^[+-]?0*/, "").length < 20 && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
  return fits ? BigInt(text) : `does not fit in ${bits} bits`;
}
