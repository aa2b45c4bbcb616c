// Reads the osm-pds table of changesets. The results have the same form as those from XML.

import { failure } from "../../../../base/errors.js";
import { type Field, field } from "../../../../columns/types.js";
import type { RunOptions } from "../../../../pipeline/options.js";
import { type OpenedFiles, type OrcInput, type OrcTable, readOrcFiles } from "../../../../pipeline/orc/files.js";
import type { StripeJob } from "../../../../pipeline/orc/job.js";
import { readStripes } from "../../../../pipeline/orc/stripes.js";
import { openOrcShard } from "../../../../pipeline/shards/orc.js";
import type { ShardInput } from "../../../../pipeline/shards/run.js";
import { ATTRIBUTE_FIELDS, ATTRIBUTES, TAGS_FIELD } from "../../fields.js";
import type { KeptValues } from "../../table.js";
import { type ChangesetResult, rowsIn } from "../../writing/stage.js";

/** The table stores the counts in 64 bits, so they are read that way. */
export const FIELDS: Field[] = [...ATTRIBUTE_FIELDS, TAGS_FIELD].map(({ name, type }) =>
  field(name, type.kind === "int32" ? "int64" : type),
);

/** Converts one stripe on a worker. */
type RunStripe = (job: StripeJob) => Promise<number[]>;

export function readOrcChangesets(input: OrcInput, kept: KeptValues, run: RunStripe): AsyncIterable<ChangesetResult> {
  return readOrcFiles(input, tableFor(kept), (opened) => readChangesets(opened, kept, run));
}

export function openChangesetShard(input: ShardInput, options: RunOptions, kept: KeptValues, run: RunStripe) {
  return openOrcShard(input, options, {
    ...tableFor(kept),
    // The items have the same form as in a shard of XML, so the merge does not need to distinguish them.
    async *read(opened) {
      for await (const result of readChangesets(opened, kept, run)) yield { ...result, frames: [] };
    },
    count: ({ output, rejections }) => ({ rows: rowsIn(output?.batches ?? []), skipped: rejections.length }),
  });
}

function tableFor(kept: KeptValues): OrcTable {
  if (kept.discussions) {
    const advice = "Leave --discussions out, or convert discussions-latest.osm.bz2 from planet.openstreetmap.org.";
    throw failure("usage", "--discussions: the ORC table of changesets has no discussions", advice);
  }
  const columns = FIELDS.map(({ name }) => name);
  return { name: "changesets", columns, fieldsFor: (present) => fieldsFor(kept, present), adviceFor };
}

function adviceFor(present: readonly string[], column: string): string {
  if (present.includes("nds")) return "It contains map data. Convert it with `osm-changesets elements`.";
  if (column === "user") return "Leave --keep-user out.";
  return "`convert` reads the table that osm2orc writes, as in s3://osm-pds/changesets/.";
}

/** A table may lack an attribute that can be null. */
function fieldsFor({ keepUser }: KeptValues, present: readonly string[]): Field[] {
  const mayLack = (name: string): boolean => ATTRIBUTES.some((each) => each.name === name && !each.isRequired);
  return FIELDS.filter(({ name }) => (name === "user" ? keepUser : present.includes(name) || !mayLack(name)));
}

function readChangesets(opened: OpenedFiles, kept: KeptValues, run: RunStripe): AsyncIterable<ChangesetResult> {
  return readStripes(opened, {
    async fieldsFor(present) {
      for (const { name } of ATTRIBUTES)
        if (name !== "user" && !present.includes(name)) opened.warnings.add(`${name} is null: the ORC table lacks it`);
      return fieldsFor(kept, present);
    },
    run,
  });
}
