import { z } from "zod";
import { failure } from "../../base/errors.js";
import { FILE_FORMATS } from "../../dataset/layout.js";
import { QUOTINGS } from "../../formats/csv/tokens.js";
import {
  COMPRESSION_OPTIONS,
  checkCompressionLevel,
  withoutDefaultLevel,
} from "../../formats/parquet/compression-options.js";
import { isKnownEncoding } from "../../formats/text/encoding.js";
import type { Entities } from "../../formats/xml/entities.js";
import { compilePattern } from "./time-pattern.js";

const name = z.string().min(1, "it is empty");

const pattern = z.string().superRefine((text, context) => {
  const compiled = compilePattern(text);
  if (typeof compiled === "string") context.addIssue({ code: "custom", message: compiled });
});

const delimiter = z
  .string()
  .transform((text) => (/^(tab|\\t)$/i.test(text) ? "\t" : text))
  .refine((text) => /^[^\0\n\r"\x80-\uffff]$/.test(text), "expected one ASCII character, or tab");

/**
 * How text becomes values. The defaults are Spark's, apart from `onError` and the header. The options go into the
 * manifest, so those that were added later must be absent unless they are given.
 */
export const readingOptionsSchema = z
  .object({
    inputFormat: z.enum(["xml", "json", "jsonl", "csv"]).optional(),
    encoding: z.string().refine(isKnownEncoding, "expected a name such as windows-1252, cp850 or utf-16le").optional(),
    delimiter: delimiter.optional(),
    quoting: z.enum(QUOTINGS).optional(),
    header: z
      .boolean()
      .transform((has) => (has ? undefined : has))
      .optional(),
    skipRows: z.int("expected a whole number").min(0, "expected 0 or more").optional(),
    decimalMark: z.enum(["comma", "point"]).optional(),
    rowTag: z
      .string()
      .regex(/^[^\s<>/"']+$/, "expected the name of an element, without < and >")
      .optional(),
    attributePrefix: z.string().default("_"),
    valueTag: name.default("_VALUE"),
    excludeAttributes: z.boolean().default(false),
    ignoreNamespace: z.boolean().default(false),
    entities: name.optional(),
    trim: z.boolean().default(false),
    nullValue: z.string().optional(),
    timestampFormat: pattern.optional(),
    dateFormat: pattern.optional(),
    inferTypes: z.boolean().default(true),
    samplingRatio: z.number("expected a number").positive("expected a share above 0").default(1),
    onError: z.enum(["fail", "skip", "keep"]).default("fail"),
    corruptColumn: name.default("_corrupt_record"),
  })
  .refine(({ valueTag, attributePrefix }) => valueTag !== attributePrefix, {
    path: ["valueTag"],
    error: "it must differ from --attribute-prefix",
  })
  .refine(
    ({ inputFormat, rowTag }) => inputFormat === undefined || (inputFormat === "xml") === (rowTag !== undefined),
    {
      path: ["rowTag"],
      error: "it is required for XML, and only XML has it",
    },
  );

export type ReadingOptions = z.output<typeof readingOptionsSchema>;

export interface Options extends ReadingOptions {
  /** What the file `entities` defines. */
  definitions?: Entities;
}

export interface XmlOptions extends Options {
  rowTag: string;
}

export type Family = "XML" | "JSON" | "CSV";

/** Refuses a flag that would have no effect on the input. */
export function checkFlags(options: ReadingOptions, family: Family): void {
  const { delimiter, quoting, header, skipRows, decimalMark, entities } = options;
  const flags = {
    CSV: { delimiter, quoting, "no-header": header, "skip-rows": skipRows, "decimal-mark": decimalMark },
    XML: {
      entities,
      "exclude-attributes": options.excludeAttributes || undefined,
      "ignore-namespace": options.ignoreNamespace || undefined,
    },
  };
  for (const [owner, values] of Object.entries(flags)) {
    const [flag] = Object.entries(values).find(([, value]) => value !== undefined) ?? [];
    if (flag && owner !== family)
      throw failure("usage", `--${flag} is for ${owner}, and the input is read as ${family}`);
  }
}

export const writingOptionsSchema = z
  .object({
    format: z.enum(FILE_FORMATS).default("parquet"),
    ...COMPRESSION_OPTIONS,
    partitionBy: name.optional(),
    sourceColumn: name.optional(),
    rawCsv: z.boolean().default(false),
  })
  .superRefine(checkCompressionLevel)
  .overwrite(withoutDefaultLevel);

export interface WritingOptions extends z.output<typeof writingOptionsSchema> {
  /** The dataset's string columns that have no dictionary, once they are known. */
  uniqueStrings?: readonly string[];
}
