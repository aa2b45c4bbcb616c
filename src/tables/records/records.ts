import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { parseOptions } from "../../base/options.js";
import type { Transaction } from "../../dataset/commit/transaction.js";
import type { Summary } from "../../pipeline/api-types.js";
import { runOptionsSchema } from "../../pipeline/options.js";
import { type Input, runConversion } from "../../pipeline/run.js";
import { type Source, totalSize } from "../../storage/source.js";
import { namesAreData } from "./names-as-data.js";
import { readingOptionsSchema, writingOptionsSchema } from "./options.js";
import { Passes } from "./passes.js";
import { readSparkSchema, toSparkSchema } from "./spark-schema.js";
import { recordTable } from "./table.js";
import { readEntities } from "./xml/dtd-file.js";

/** Converts JSON, CSV, or every XML element of one name, to rows. Without `schema`, the path of a schema file, it infers one first. */
export async function records(
  locations: readonly string[],
  folder: string,
  given: { schema?: string },
): Promise<Summary> {
  const stated = { ...parseOptions(readingOptionsSchema, given), ...parseOptions(writingOptionsSchema, given) };
  const run = parseOptions(runOptionsSchema, given);
  const definitions = stated.entities === undefined ? undefined : await readEntities(stated.entities, run);
  const options = { ...stated, definitions };
  const schema = given.schema === undefined ? undefined : await readSparkSchema(given.schema, run);
  const table = schema && recordTable(schema, options);
  const passes = new Passes(run);
  try {
    return await runConversion(locations, folder, run, {
      command: "records",
      table: "records",
      options: {
        ...stated,
        entities: definitions && digestOf([...definitions]),
        schema: schema && toSparkSchema(schema),
      },
      async stage(input, output) {
        if (table) return passes.write(input, output, table, options, false);
        const twice = await readableTwice(input, output.transaction);
        const { fields, warnings, isTooSparse } = await passes.infer(twice, options, options.onError === "fail");
        if (isTooSparse && options.format === "parquet") throw namesAreData(fields, "need too much memory for nulls");
        const staged = await passes.write(twice, output, recordTable(fields, options), options, true);
        return { ...staged, warnings: [...new Set([...warnings, ...staged.warnings])] };
      },
    });
  } finally {
    await passes.close();
  }
}

function digestOf(value: object): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex");
}

/** A pipe or a download is kept in a scratch file, so that both passes see the same bytes. */
async function readableTwice(
  { sources, read, meter }: Input,
  transaction: Transaction,
): Promise<Pick<Input, "sources" | "read">> {
  const copies = new Map<Source, string>();
  for (const source of sources.filter(({ isSeekable }) => !isSeekable)) {
    const file = transaction.createScratchFile();
    await file.append();
    for await (const chunk of read(source)) await file.append(chunk);
    copies.set(source, file.path);
  }
  if (copies.size === 0) meter.totalBytes = 2 * (totalSize(sources) ?? 0);
  const readAgain = (source: Source): ReturnType<Input["read"]> => {
    const copy = copies.get(source);
    return copy ? createReadStream(copy) : read(source);
  };
  return { sources, read: readAgain };
}
