import { writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { resolveAges } from "../../base/duration.js";
import { failure } from "../../base/errors.js";
import type { Manifest } from "../../dataset/manifest.js";
import type { SnapshotOptions } from "../../pipeline/snapshot/snapshot.js";
import { withAreaRead } from "../../sql/scope.js";
import { type Table, withTables } from "../../sql/tables.js";
import { type EncryptionOptions, expectEncryptable } from "../../storage/encryption.js";
import { expectOutside, writeAtomically } from "../query/output.js";
import { countFigures } from "./figures.js";
import { incompleteNotes, mappersQuery, writeMappers } from "./mappers.js";
import { parseSettings, type SettingsOptions } from "./options.js";
import type { Figures } from "./types.js";

export interface ReportOptions extends SettingsOptions, SnapshotOptions, EncryptionOptions {
  output?: string;
  /** The location of a dataset of edits. */
  edits?: string;
  /** A CSV file to write, with a row for each mapper. */
  mappersCsv?: string;
  /** Sentences to show at the top of the page. They are also warnings. */
  notes?: string[];
  /** Makes the page reload itself this often. */
  reloadSeconds?: number;
}

/** Beyond its memory limit, DuckDB uses temporary files. More threads would each need their share of it. */
const DATABASE_SETTINGS = `SET memory_limit = '600MB'; SET threads = ${Math.min(4, availableParallelism())};
  SET preserve_insertion_order = false; SET enable_external_file_cache = false`;

/** Counts the figures, and writes their page to `output` if that is given. */
export async function report(location: string, options: ReportOptions): Promise<Figures> {
  const { output, edits, mappersCsv, reloadSeconds, signal } = options;
  const given = parseSettings(resolveAges(options));
  // New mappers are found from the past, and --user looks for its names at any time.
  const period = given.user ? undefined : { until: given.until };
  const tables: Table[] = [{ location, name: "changesets", period }];
  if (edits !== undefined) tables.push({ location: edits, name: "edits" });
  expectEncryptable(output, options);
  const locations = tables.map((table) => table.location);
  if (output !== undefined) await expectOutside(output, locations);
  const settings = await withAreaRead(given, options);
  // The page's libraries load while DuckDB counts.
  const loading = output !== undefined && import("./page/page.js");
  const { figures, charts, area } = await withTables(tables, options, async (database, manifests, confirm) => {
    expectTable(manifests[0], "changesets", "report", "convert");
    if (manifests[1]) expectTable(manifests[1], "edits", "--edits", "edits");
    await database.connection.run(DATABASE_SETTINGS);
    const counted = await countFigures(database, [manifests[0], manifests[1]], settings, output !== undefined);
    await confirm();
    const query = mappersQuery(manifests[1], settings.names);
    if (mappersCsv) await writeAtomically(mappersCsv, (draft) => writeMappers(database, query, draft), options);
    return counted;
  });
  const notes = [...(options.notes ?? []), ...incompleteNotes(figures)];
  figures.warnings.push(...notes);
  if (output === undefined || !loading) return figures;
  const { pageOf } = await loading;
  const page = pageOf({ ...figures, ...charts }, { title: settings.title, area, notes, reloadSeconds });
  await writeAtomically(output, (draft) => writeFile(draft, page, { signal }), options);
  return figures;
}

function expectTable({ table }: Manifest, wanted: string, reader: string, writer: string): void {
  if (table === wanted) return;
  const advice = `Give a dataset that \`osm-changesets ${writer}\` wrote.`;
  throw failure("dataset", `the dataset contains ${table}, and ${reader} needs ${wanted}`, advice);
}
