import { z } from "zod";
import { FILE_FORMATS } from "../../dataset/layout.js";
import { COMPRESSIONS } from "../../formats/parquet/encoding.js";
import type { Entities } from "../../formats/xml/entities.js";
import { compilePattern } from "./time-pattern.js";

const name = z.string().min(1, "it is empty");

const pattern = z.string().superRefine((text, context) => {
  const compiled = compilePattern(text);
  if (typeof compiled === "string") context.addIssue({ code: "custom", message: compiled });
});

/** How XML becomes values. The defaults are Spark's, apart from `onError`. */
export const readingOptionsSchema = z
  .object({
    rowTag: z.string("it is required").regex(/^[^\s<>/"']+$/, "expected the name of an element, without < and >"),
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
  });

export type ReadingOptions = z.output<typeof readingOptionsSchema>;

export interface XmlOptions extends ReadingOptions {
  rowTag: string;
  /** What the file `entities` defines. */
  definitions?: Entities;
}

export const writingOptionsSchema = z.object({
  format: z.enum(FILE_FORMATS).default("parquet"),
  compression: z.enum(COMPRESSIONS).default("zstd"),
  partitionBy: name.optional(),
  sourceColumn: name.optional(),
  rawCsv: z.boolean().default(false),
});

export type WritingOptions = z.output<typeof writingOptionsSchema>;
