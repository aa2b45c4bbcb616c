// Reads the osm-pds planet and history tables, and produces the same results as the PBF reader.
import { WorkerPool } from "../../../base/pool.js";
import type { Field } from "../../../columns/types.js";
import type { Stripe } from "../../../formats/orc/stripe.js";
import type { RunOptions } from "../../../pipeline/options.js";
import {
  type OpenedFiles,
  type OrcFile,
  type OrcInput,
  type OrcTable,
  readOrcFiles,
} from "../../../pipeline/orc/files.js";
import { hasValue, readStripes } from "../../../pipeline/orc/stripes.js";
import { openOrcShard } from "../../../pipeline/shards/orc.js";
import type { ShardInput, ShardReader } from "../../../pipeline/shards/run.js";
import { ELEMENT_TYPES, type ElementOptions, type ElementType, STORED_FIELDS, TYPE_FIELD } from "../options.js";
import { type Decoded, hasWayGeometry, type Pass, readInTwoPasses, singlePass } from "../passes.js";
import { fileFields, typeNumbers, typesRead, UNKNOWN_TYPE } from "./fields.js";
import type { tasks } from "./worker.js";

export class OrcReader {
  private readonly pool: WorkerPool<typeof tasks>;
  private readonly table: OrcTable;

  /** Starts workers, which `close` ends. */
  constructor(
    private readonly options: ElementOptions,
    private readonly run: RunOptions,
  ) {
    this.pool = new WorkerPool(new URL("worker.js", import.meta.url), run.threads, run.signal);
    this.pool.warm(1);
    this.table = {
      name: "nodes, ways and relations",
      columns: [TYPE_FIELD, ...STORED_FIELDS].map(({ name }) => name),
      fieldsFor: (present) => fieldsFor(options, present),
      adviceFor: (present, column) => adviceFor(options, present, column),
    };
  }

  read(input: OrcInput): AsyncIterable<Decoded> {
    return readOrcFiles(input, this.table, (opened) => {
      if (!hasWayGeometry(this.options)) return this.readPass(opened, singlePass(this.options));
      // Each pass is half of the progress.
      const halved = { ...opened, advance: (bytes: number) => opened.advance(Math.floor(bytes / 2)) };
      const read = (pass: Pass): AsyncIterable<Decoded> => this.readPass(halved, pass);
      return readInTwoPasses(this.options, input.transaction, read, read);
    });
  }

  openShard(input: ShardInput): Promise<ShardReader> {
    return openOrcShard<Decoded>(input, this.run, {
      ...this.table,
      read: (opened) => this.readPass(opened, singlePass(this.options)),
      count: ({ groups }) => ({ rows: groups.reduce((sum, { rows }) => sum + rows, 0), skipped: 0 }),
    });
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private readPass(opened: OpenedFiles, pass: Pass): AsyncIterable<Decoded> {
    const types = typesRead(pass);
    return readStripes(opened, {
      fieldsFor: async (present, file, stripe) =>
        types.length === ELEMENT_TYPES.length || (await mayContain(file, stripe, types))
          ? fileFields(pass, present)
          : undefined,
      run: (job) => this.pool.run("decode", { job, pass }),
    });
  }
}

/** A stripe with an unknown type is read, so that its worker reports the row. */
function mayContain(file: OrcFile, stripe: Stripe, types: readonly ElementType[]): Promise<boolean> {
  const wanted = [...types.map((type) => ELEMENT_TYPES.indexOf(type)), UNKNOWN_TYPE];
  return hasValue(file, stripe, TYPE_FIELD, (values) => {
    const numbers = typeNumbers(values);
    return wanted.some((type) => numbers.includes(type));
  });
}

/** The fields that any pass needs. */
function fieldsFor(options: ElementOptions, present: readonly string[]): Field[] {
  return fileFields({ ...singlePass(options), isIndexing: hasWayGeometry(options) }, present);
}

function adviceFor(options: ElementOptions, present: readonly string[], column: string): string {
  if (present.includes("created_at")) return "If it contains changesets, convert it with `osm-changesets convert`.";
  if (!present.includes("type") || !present.includes("id") || column === "type")
    return "`elements` reads the tables that osm2orc writes, as in s3://osm-pds/planet/.";
  // These two flags need their columns, whatever --columns says.
  if (column === "user") return "Leave --keep-user out.";
  return fieldsFor({ ...options, columns: [] }, present).some(({ name }) => name === column)
    ? "To do without that column, leave --geometry out, and name the others in --columns."
    : "To do without a column, name the others in --columns.";
}
