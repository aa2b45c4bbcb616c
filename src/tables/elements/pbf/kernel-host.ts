// This thread's instance of the PBF kernel, and the messages for its error codes.
import { kernelFactory } from "../../../base/wasm.js";
import { BadData } from "../../../formats/pbf/message.js";
import { tooLarge } from "../../../formats/xml/limits.js";

export type Region =
  | "BLOCK"
  | `POOL_${"TEXT" | "OFFSETS"}`
  | ("IDS" | "LATS" | "LONS" | "VERSIONS" | "TIMES" | "CHANGESETS" | "UIDS" | "USERS" | "USER_ENTRIES" | "VISIBLES")
  | ("TAG_OFFSETS" | "KEYS" | "VALUES" | "REF_OFFSETS" | "REFS" | "REF_LATS" | "REF_LONS" | "MEMBER_TYPES" | "ROLES");
export type Part = "TAGS" | "LOCATION" | "METADATA" | "USER" | "PARTS" | "GEOMETRY";

interface Kernel
  extends Record<Region | Part | "VALID" | "rows" | "entries" | "errorCode" | "errorValue", WebAssembly.Global> {
  memory: WebAssembly.Memory;
  startBatch(type: number, parts: number): void;
  keepEntries(count: number): void;
  addStrings(start: number, end: number): void;
  isPoolFull(): number;
  setScales(granularity: number, dateGranularity: number, latOffset: number, lonOffset: number): void;
  typesIn(start: number, end: number): number;
  openGroup(start: number, end: number): void;
  readGroup(): number;
  clearError(): void;
}

export const kernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url))();

/** The memory never grows, so a view stays valid. */
export function view<View>(
  Type: new (buffer: ArrayBuffer, offset: number, length: number) => View,
  region: Region,
  length: number,
  offset = 0,
): View {
  return new Type(kernel.memory.buffer, kernel[region].value + offset, length);
}

/** In the order of kernel/errors.ts. */
const ERRORS: ((errorValue: number) => Error)[] = [
  () => new BadData("a field runs past the end of its message"),
  () => new BadData("a number is over ten bytes long"),
  (field) => new BadData(`field ${field} has the wrong wire type`),
  () => new BadData("a list of numbers is too short"),
  () => new BadData("there are more locations than nodes"),
  (index) => new BadData(`there is no string ${index}`),
  () => new BadData("an element has no id"),
  (type) => new BadData(`a member has the unknown type ${type}`),
  () => new BadData("a time is out of range"),
  () => tooLarge("an element"),
];

/** Turns the kernel's trap into the error that it stands for. */
export function callKernel<Result>(call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    const known = ERRORS[kernel.errorCode.value - 1]?.(kernel.errorValue.value);
    kernel.clearError();
    throw known ?? error;
  }
}
