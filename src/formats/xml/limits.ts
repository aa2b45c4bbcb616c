import { failure, type OsmChangesetsError } from "../../base/errors.js";

export const MAX_RECORD_BYTES = 16 * 1024 * 1024;
export const MAX_DEPTH = 64;

export function tooLarge(what: string, advice?: string): OsmChangesetsError {
  return failure("input", `${what} is over the limit of 16 MiB`, advice);
}

export function tooDeep(): OsmChangesetsError {
  return failure("input", `the nesting of elements is over the limit of ${MAX_DEPTH} levels`);
}
