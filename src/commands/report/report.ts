import { writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import type { z } from "zod";
import { resolveAges } from "../../base/duration.js";
import { failure } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { SnapshotOptions } from "../../pipeline/snapshot/snapshot.js";
import { withAreaRead } from "../../sql/scope.js";
import { withTables } from "../../sql/tables.js";
import { type EncryptionOptions, expectEncryptable } from "../../storage/encryption.js";
import { expectOutside, writeAtomically } from "../query/output.js";
import { countFigures } from "./figures.js";
import { settingsSchema } from "./options.js";
import type { Figures } from "./types.js";

export interface ReportOptions extends z.input<typeof settingsSchema>, SnapshotOptions, EncryptionOptions {
  output?: string;
}

/** Beyond its memory limit, DuckDB uses temporary files. More threads would each need their share of it. */
const DATABASE_SETTINGS = `SET memory_limit = '600MB'; SET threads = ${Math.min(4, availableParallelism())};
  SET preserve_insertion_order = false; SET enable_external_file_cache = false`;

/** Counts the figures, and writes their page to `output` if that is given. */
export async function report(location: string, options: ReportOptions): Promise<Figures> {
  const { output, signal } = options;
  const given = parseOptions(settingsSchema, resolveAges(options));
  expectEncryptable(output, options);
  if (output !== undefined) await expectOutside(output, [location]);
  const settings = await withAreaRead(given, options);
  const { figures, charts, area } = await withTables([{ location }], options, async (database, [manifest]) => {
    if (manifest.table !== "changesets") {
      throw failure(
        "dataset",
        `${location} contains ${manifest.table}, and report needs changesets`,
        "Give a dataset that `osm-changesets convert` wrote.",
      );
    }
    await database.connection.run(DATABASE_SETTINGS);
    return countFigures(database, manifest, settings, output !== undefined);
  });
  if (output === undefined) return figures;
  const { pageOf } = await import("./page/page.js");
  const page = pageOf({ ...figures, ...charts }, { title: settings.title, area });
  await writeAtomically(output, (draft) => writeFile(draft, page, { signal }), options);
  return figures;
}
