// Decodes the groups of a PrimitiveBlock into columns, for one type of element at a time. AssemblyScript,
// compiled to WebAssembly. The field numbers are those of osmformat.proto.
//
// For any input it stays within the regions of memory.ts, ends in time linear in the block, and produces either rows or
// an error. It stops when the batch is full, and continues when the host has started the next batch.
import { elementType, isFull, NODE, RELATION, rows, WAY } from "./batch";
import { DENSE_FIELD, dropDenseNodes, nodesLeft, openDenseNodes, readDenseNodes } from "./dense";
import { MEMORY_END } from "./memory";
import { readElement } from "./single";
import { finishValues } from "./values";
import { asMessage, field, readField } from "./wire";

export { GEOMETRY, LOCATION, METADATA, PARTS, rows, startBatch, TAGS, USER } from "./batch";
export { clearError, errorCode, errorValue } from "./errors";
export {
  BLOCK,
  CHANGESETS,
  IDS,
  KEYS,
  LATS,
  LONS,
  MEMBER_TYPES,
  POOL_OFFSETS,
  POOL_TEXT,
  REF_LATS,
  REF_LONS,
  REF_OFFSETS,
  REFS,
  ROLES,
  TAG_OFFSETS,
  TIMES,
  UIDS,
  USER_ENTRIES,
  USERS,
  VALID,
  VALUES,
  VERSIONS,
  VISIBLES,
} from "./memory";
export { addStrings, entries, isPoolFull, keepEntries } from "./strings";
export { setScales } from "./values";

const NO_TYPE: u32 = 3;

let groupAt: u32 = 0;
let groupEnd: u32 = 0;
let hasMetDense = false;

memory.grow(<i32>(MEMORY_END >> 16) + 1);

/** The types in a group, each as the bit of its number. */
export function typesIn(at: u32, end: u32): u32 {
  let types: u32 = 0;
  while (at < end) {
    at = readField(at, end);
    types |= 1 << typeOfField();
  }
  return types;
}

export function openGroup(start: u32, end: u32): void {
  groupAt = start;
  groupEnd = end;
  hasMetDense = false;
  dropDenseNodes();
}

/** Returns whether the batch is full. If not, the group has ended. */
export function readGroup(): bool {
  const first = rows;
  while (!isFull() && (nodesLeft > 0 || groupAt < groupEnd)) {
    if (nodesLeft > 0) readDenseNodes();
    else readNextField();
  }
  finishValues(first);
  return isFull();
}

function readNextField(): void {
  const start = groupAt;
  groupAt = readField(start, groupEnd);
  if (typeOfField() !== elementType) return;
  if (field !== DENSE_FIELD) readElement(asMessage(), groupAt);
  else if (!hasMetDense) {
    hasMetDense = true;
    openDenseNodes(start, groupEnd);
  }
}

function typeOfField(): u32 {
  if (field === 1 || field === DENSE_FIELD) return NODE;
  return field === 3 ? WAY : field === 4 ? RELATION : NO_TYPE;
}
