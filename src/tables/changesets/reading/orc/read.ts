// Reads the osm-pds table of changesets. The results have the same form as those from XML.
import { failure } from "../../../../base/errors.js";
import { type Field, field } from "../../../../columns/types.js";
import type { RunOptions } from "../../../../pipeline/options.js";
import { type OpenedFiles, type OrcInput, type OrcTable, readOrcFiles } from "../../../../pipeline/orc/files.js";
import { readStripes } from "../../../../pipeline/orc/stripes.js";
import { openOrcShard } from "../../../../pipeline/shards/orc.js";
import type { ShardInput, ShardReader } from "../../../../pipeline/shards/run.js";
import { ATTRIBUTE_FIELDS, ATTRIBUTES, TAGS_FIELD } from "../../fields.js";
import type { TableOptions } from "../../options.js";
import type { ChangesetPool } from "../../pool.js";
import { type ChangesetResult, rowsIn } from "../../writing/stage.js";

/** The table stores the counts in 64 bits, so they are read that way. */
export const FIELDS: Field[] = [...ATTRIBUTE_FIELDS, TAGS_FIELD].map(({ name, type }) =>
  field(name, type.kind === "int32" ? "int64" : type),
);

export function readOrcChangesets(
  input: OrcInput,
  pool: ChangesetPool,
  options: TableOptions,
): AsyncIterable<ChangesetResult> {
  return readOrcFiles(input, tableFor(options), (opened) => readChangesets(opened, pool, options));
}

export function openChangesetShard(
  input: ShardInput,
  run: RunOptions,
  pool: ChangesetPool,
  options: TableOptions,
): Promise<ShardReader> {
  return openOrcShard(input, run, {
    ...tableFor(options),
    // The items have the same form as in a shard of XML, so the merge does not need to distinguish them.
    async *read(opened) {
      for await (const result of readChangesets(opened, pool, options)) yield { ...result, frames: [] };
    },
    count: ({ output, rejections }) => ({ rows: rowsIn(output?.batches ?? []), skipped: rejections.length }),
  });
}

function tableFor(options: TableOptions): OrcTable {
  if (options.discussions) {
    const advice = "Leave --discussions out, or convert discussions-latest.osm.bz2 from planet.openstreetmap.org.";
    throw failure("usage", "--discussions: the ORC table of changesets has no discussions", advice);
  }
  return {
    name: "changesets",
    columns: FIELDS.map(({ name }) => name),
    fieldsFor: (present) => fieldsFor(options, present),
    adviceFor,
  };
}

function adviceFor(present: readonly string[], column: string): string {
  if (present.includes("nds")) return "It contains map data. Convert it with `osm-changesets elements`.";
  if (column === "user") return "Leave --keep-user out.";
  return "`convert` reads the table that osm2orc writes, as in s3://osm-pds/changesets/.";
}

/** A table may lack an attribute that can be null. */
function fieldsFor({ keepUser }: TableOptions, present: readonly string[]): Field[] {
  const mayLack = (name: string): boolean => ATTRIBUTES.some((each) => each.name === name && !each.isRequired);
  return FIELDS.filter(({ name }) => (name === "user" ? keepUser : present.includes(name) || !mayLack(name)));
}

function readChangesets(
  opened: OpenedFiles,
  pool: ChangesetPool,
  options: TableOptions,
): AsyncIterable<ChangesetResult> {
  return readStripes(opened, {
    async fieldsFor(present) {
      for (const { name } of ATTRIBUTES)
        if (name !== "user" && !present.includes(name)) opened.warnings.add(`${name} is null: the ORC table lacks it`);
      return fieldsFor(options, present);
    },
    run: (job) => pool.run("convertStripe", { job, options }),
  });
}
