// The one definition of a valid changeset. The scanner accepts a subset of these records, with the same values.
import type * as Zod from "zod";
import { loadCommonJs } from "../../../base/commonjs.js";
import type { Value } from "../../../columns/values.js";
import { toDouble, toInteger, toTime } from "../../../formats/xml/values.js";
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

  const byKind = {
    string: z.string("is missing"),
    int64: parsed(toInteger),
    int32: parsed((text) => toInteger(text, 32)).transform(Number),
    double: parsed(toDouble),
    timestamp_ms: parsed(toTime),
    boolean: parsed((text) => (/^(true|false)$/i.test(text) ? text.length === 4 : "is neither true nor false")),
  };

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
