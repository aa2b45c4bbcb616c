export { type ErrorCode, OsmChangesetsError } from "./base/errors.js";
export type { Changeset, ChangesetComment, ConvertOptions, ReadOptions } from "./changesets/api-types.js";
export { convert } from "./changesets/convert.js";
export { readChangesets } from "./changesets/read.js";
export type { Progress, Summary } from "./conversion/api-types.js";
