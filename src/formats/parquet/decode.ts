// Decodes a row group that this tool wrote to a batch. This is the inverse of encode.ts and levels.ts.
import { damage, isOutOfMemory, messageOf, OsmChangesetsError } from "../../base/errors.js";
import { type Batch, type Column, column, type Field } from "../../columns/types.js";
import { decodeFooter } from "./footer.js";
import { type GroupLocation, GroupReader } from "./group-location.js";
import { repeatedGroupOf } from "./levels.js";
import { type Entries, readChunk } from "./read-chunk.js";
import type { ColumnChunk } from "./thrift-types.js";

const reader = new GroupReader();

/** The levels at a column's position in the schema. `rowLevel` is as in levels.ts. */
interface Depth {
  definition: number;
  repetition: number;
  rowLevel: number;
}

const ROOT: Depth = { definition: 0, repetition: 0, rowLevel: 0 };

/**
 * Decodes the given top-level columns: all rows, or only those in the sorted list `rows`.
 * @param mayPool whether strings that have a dictionary stay pooled
 */
export function decodeRowGroup(
  location: GroupLocation,
  fields: readonly Field[],
  rows?: readonly number[],
  mayPool = false,
): Batch {
  try {
    const decoder = new GroupDecoder(location, rows, mayPool);
    const columns = fields.map((field) => decoder.decode([], field, ROOT).column);
    const expected = rows?.length ?? location.rows;
    if (columns.some(({ length }) => length !== expected)) throw new Error("its row count differs from its metadata");
    return { rows: expected, fields, columns };
  } catch (error) {
    throw error instanceof OsmChangesetsError || isOutOfMemory(error)
      ? error
      : damage(`a row group cannot be decoded: ${messageOf(error)}`);
  }
}

class GroupDecoder {
  private readonly chunks: ColumnChunk[];

  constructor(
    private readonly location: GroupLocation,
    private readonly rows?: readonly number[],
    private readonly mayPool?: boolean,
  ) {
    this.chunks = decodeFooter(location.footer).row_groups[0].columns;
  }

  /**
   * The levels of any leaf describe the shape of all its ancestors, so each column returns the levels of its first
   * leaf.
   */
  decode(parents: string[], { name, type, nullable }: Field, outer: Depth): { column: Column; entries: Entries } {
    const path = [...parents, name];
    const depth = { ...outer, definition: outer.definition + Number(nullable) };
    if (type.kind !== "struct" && type.kind !== "list" && type.kind !== "map") {
      const leaf = this.chunks.findIndex(({ meta_data }) => meta_data.path_in_schema.join("\0") === path.join("\0"));
      if (leaf < 0) throw new Error(`it has no column ${path.join(".")}`);
      const leafType = { type, maxDefinition: depth.definition, maxRepetition: depth.repetition };
      const entries = readChunk(reader.read([this.location.chunks[leaf]]), this.chunks[leaf], leafType, this.rows);
      const { valid, picks } = shapeOf(entries, depth);
      return { entries, column: { ...entries.take(picks, this.mayPool), valid } };
    }
    const { group, fields } = type.kind === "struct" ? { group: [], fields: type.fields } : repeatedGroupOf(type);
    const isStruct = type.kind === "struct";
    const rowLevel = depth.definition + 1;
    const inner = isStruct ? depth : { definition: rowLevel, repetition: depth.repetition + 1, rowLevel };
    const decoded = fields.map((field) => this.decode(path.concat(group), field, inner));
    const [{ entries }] = decoded;
    const { valid, offsets } = shapeOf(entries, depth);
    const children = decoded.map((child) => child.column);
    return { entries, column: column(valid.length, { valid, offsets: isStruct ? undefined : offsets, children }) };
  }
}

/** For each row of the column at `depth`: whether it is null, its value if it is a leaf, and its elements if a list. */
function shapeOf(entries: Entries, depth: Depth): { valid: Uint8Array; picks: Int32Array; offsets: Int32Array } {
  const { definitions, repetitions } = entries;
  const most = definitions.length;
  const [valid, picks, offsets] = [new Uint8Array(most), new Int32Array(most), new Int32Array(most + 1)];
  let rows = 0;
  for (let entry = 0, elements = 0; entry < most; entry++) {
    const definition = definitions[entry];
    if (definition < depth.rowLevel || repetitions[entry] > depth.repetition + 1) continue;
    if (repetitions[entry] <= depth.repetition) {
      valid[rows] = definition >= depth.definition ? 1 : 0;
      picks[rows++] = entries.picks[entry];
    }
    if (definition > depth.definition) elements++;
    offsets[rows] = elements;
  }
  return { valid: valid.subarray(0, rows), picks: picks.subarray(0, rows), offsets: offsets.subarray(0, rows + 1) };
}
