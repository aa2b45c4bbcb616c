export { type ErrorCode, OsmChangesetsError } from "./base/errors.js";
export type { SyncOptions, SyncSummary } from "./commands/sync/api-types.js";
export { sync } from "./commands/sync/library.js";
export type { Progress, Summary } from "./pipeline/api-types.js";
export type { Changeset, ChangesetComment, ConvertOptions, ReadOptions } from "./tables/changesets/api-types.js";
export { convert } from "./tables/changesets/convert.js";
export { readChangesets } from "./tables/changesets/read-changesets.js";
