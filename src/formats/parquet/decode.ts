// Decodes a row group that this tool wrote to a batch. This is the inverse of encode.ts and levels.ts.
import { damage, isOutOfMemory, messageOf, OsmChangesetsError } from "../../base/errors.js";
import { type Batch, type Column, column, type Field } from "../../columns/types.js";
import { decodeFooter } from "./footer.js";
import { type GroupLocation, GroupReader } from "./group-location.js";
import { type Depth, repeatedGroupOf } from "./levels.js";
import { type Chunk, readChunk } from "./read-chunk.js";

const reader = new GroupReader();

const ROOT: Depth = { maxDefinition: 0, maxRepetition: 0, rowLevel: 0 };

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
    const columns = decodeColumns(location, fields, rows, mayPool);
    const expected = rows?.length ?? location.rows;
    if (columns.some(({ length }) => length !== expected)) throw new Error("its row count differs from its metadata");
    return { rows: expected, fields, columns };
  } catch (error) {
    throw error instanceof OsmChangesetsError || isOutOfMemory(error)
      ? error
      : damage(`a row group cannot be decoded: ${messageOf(error)}`);
  }
}

function decodeColumns(
  location: GroupLocation,
  fields: readonly Field[],
  rows: readonly number[] | undefined,
  mayPool: boolean,
): Column[] {
  const chunks = decodeFooter(location.footer).row_groups[0].columns;

  // The levels of any leaf describe the shape of all its ancestors, so each column returns the levels of its first leaf.
  function decode(
    parents: string[],
    { name, type, nullable }: Field,
    outer: Depth,
  ): { column: Column; entries: Chunk } {
    const path = [...parents, name];
    const depth = { ...outer, maxDefinition: outer.maxDefinition + Number(nullable) };
    if (type.kind !== "struct" && type.kind !== "list" && type.kind !== "map") {
      const leaf = chunks.findIndex(({ meta_data }) => meta_data.path_in_schema.join("\0") === path.join("\0"));
      if (leaf < 0) throw new Error(`it has no column ${path.join(".")}`);
      const entries = readChunk(reader.read([location.chunks[leaf]]), chunks[leaf], { type, ...depth }, rows);
      const { valid, picks } = shapeOf(entries, depth);
      return { entries, column: { ...entries.take(picks, mayPool), valid } };
    }
    const isStruct = type.kind === "struct";
    const { group, fields: members } = isStruct ? { group: [], fields: type.fields } : repeatedGroupOf(type);
    const rowLevel = depth.maxDefinition + 1;
    const inner = isStruct ? depth : { maxDefinition: rowLevel, maxRepetition: depth.maxRepetition + 1, rowLevel };
    const decoded = members.map((member) => decode(path.concat(group), member, inner));
    const [{ entries }] = decoded;
    const { valid, offsets } = shapeOf(entries, depth);
    const children = decoded.map((child) => child.column);
    return { entries, column: column(valid.length, { valid, offsets: isStruct ? undefined : offsets, children }) };
  }
  return fields.map((field) => decode([], field, ROOT).column);
}

/** For each row of the column at `depth`: whether it is null, its value if it is a leaf, and its elements if a list. */
function shapeOf(entries: Chunk, depth: Depth): { valid: Uint8Array; picks: Int32Array; offsets: Int32Array } {
  const { definitions, repetitions } = entries;
  const most = definitions.length;
  const [valid, picks, offsets] = [new Uint8Array(most), new Int32Array(most), new Int32Array(most + 1)];
  let rows = 0;
  for (let entry = 0, elements = 0; entry < most; entry++) {
    const definition = definitions[entry];
    if (definition < depth.rowLevel || repetitions[entry] > depth.maxRepetition + 1) continue;
    if (repetitions[entry] <= depth.maxRepetition) {
      valid[rows] = definition >= depth.maxDefinition ? 1 : 0;
      picks[rows++] = entries.picks[entry];
    }
    if (definition > depth.maxDefinition) elements++;
    offsets[rows] = elements;
  }
  return { valid: valid.subarray(0, rows), picks: picks.subarray(0, rows), offsets: offsets.subarray(0, rows + 1) };
}
