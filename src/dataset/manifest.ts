import { z } from "zod";
import { fileFailure } from "../base/errors.js";
import { TOOL_NAME, TOOL_VERSION } from "../base/package.js";
import { formatIsoTime } from "../base/time.js";
import { type DataType, type Field, SCALAR_KINDS } from "../columns/types.js";
import { isUrl } from "../storage/source.js";
import type { Store } from "../storage/store.js";
import { comparePaths, isDataFilePath, MANIFEST_FILE } from "./layout.js";

const NEWEST_VERSION = 4;

export const OSM_ATTRIBUTION =
  "© OpenStreetMap contributors. Available under the Open Database License (ODbL) 1.0: https://www.openstreetmap.org/copyright";

const count = z.number().int().nonnegative();
const time = z.iso.datetime();
const sha256 = z.string().regex(/^[0-9a-f]{64}$/);
/** A JSON number, or a string where a number would be rounded. */
const id = z.union([z.number().int(), z.string().regex(/^-?\d+$/)]);

const dataType: z.ZodType<DataType> = z.lazy(() =>
  z.discriminatedUnion("kind", [
    z.object({ kind: z.enum(SCALAR_KINDS) }),
    z.object({ kind: z.literal("decimal"), precision: count, scale: count }),
    z.object({ kind: z.literal("list"), element: dataType, containsNull: z.boolean() }),
    z.object({ kind: z.literal("map"), value: dataType, containsNull: z.boolean() }),
    z.object({ kind: z.literal("struct"), fields: z.array(column) }),
  ]),
);
const column: z.ZodType<Field> = z.object({ name: z.string(), type: dataType, nullable: z.boolean() });

const fileEntry = z.object({
  path: z.string().refine(isDataFilePath, "is not the path of a data file within the folder"),
  rows: count,
  minId: id.optional(),
  maxId: id.optional(),
  bytes: count,
  sha256,
  /** A reader that skips the file for its statistics checks only this. Files of earlier releases lack it. */
  footerSha256: sha256.optional(),
});

const replication = z.object({
  feed: z.string(),
  /** For a site with several feeds of map diffs: the one that `sequence` is in. Gaps are in its finest feed. */
  interval: z.enum(["minute", "hour", "day"]).optional(),
  /** The sequence numbers of the first and the last feed file that were applied. */
  firstSequence: count,
  sequence: z.number().int(),
  /** The time up to which the dataset is current. */
  timestamp: time.nullable(),
  /** The ranges of feed files that were skipped, both ends included. */
  gaps: z.array(z.object({ from: count, to: count })),
});

export const sourceSchema = z.object({
  name: z.string(),
  size: count.nullable(),
  timestamp: time.nullable(),
  /** Present if the inputs have different times. `timestamp` is then the earliest. */
  latestTimestamp: time.optional(),
  inputs: count,
  fingerprint: z.string().nullable(),
  md5: z.string().optional(),
  /** Present if only the part of the input that contains the selected period was read. */
  partial: z.literal(true).optional(),
  /** Present if `name` is the location of the map diffs that the dataset follows. */
  isFeed: z.literal(true).optional(),
});

const manifestSchema = z.object({
  formatVersion: z.literal([1, 2, 3, NEWEST_VERSION]),
  tool: z.object({ name: z.literal(TOOL_NAME), version: z.string() }),
  table: z.enum(["changesets", "records", "elements", "edits"]),
  writtenAt: time,
  source: sourceSchema,
  options: z.record(z.string(), z.json()),
  columns: z.array(column),
  partitionColumns: z.array(column),
  rows: count,
  /** The number of records in `_rejected.jsonl`. The file exists only if there are any. */
  skipped: count,
  files: z
    .array(fileEntry)
    .refine((files) => new Set(files.map(({ path }) => path)).size === files.length, "a file is listed twice"),
  replication: replication.optional(),
  /** The feed of the dataset that this one replaced. It is kept until this dataset has its own feed position. */
  feed: z.string().optional(),
  /**
   * Present if `sync` maintains the dataset: where its dumps come from, if known, and how many records the last dump
   * had.
   */
  sync: z.object({ dump: z.string().nullable(), records: count.nullable() }).optional(),
  attribution: z.string().optional(),
});

export type Manifest = z.infer<typeof manifestSchema>;
export type FileEntry = z.infer<typeof fileEntry>;
export type Replication = z.infer<typeof replication>;
export type Gap = Replication["gaps"][number];
export interface ManifestContent extends Omit<Manifest, "formatVersion" | "tool" | "writtenAt" | "rows"> {
  /** The lowest version that supports the table and its options. Default: 1. */
  formatVersion?: number;
}

export function createManifest(content: ManifestContent): Manifest {
  // Parsing puts the keys in their usual order, and ensures that the manifest can be read again.
  return manifestSchema.parse(
    {
      ...content,
      formatVersion: Math.max(content.formatVersion ?? 1, content.sync ? 2 : 1),
      tool: { name: TOOL_NAME, version: TOOL_VERSION },
      writtenAt: formatIsoTime(Date.now()),
      files: content.files.toSorted((a, b) => comparePaths(a.path, b.path)),
      rows: content.files.reduce((sum, file) => sum + file.rows, 0),
    },
    { jitless: true },
  );
}

export function idToJson(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

export function idRangeOfEntry({ path, minId, maxId }: FileEntry): { min: bigint; max: bigint } {
  if (minId !== undefined && maxId !== undefined) return { min: BigInt(minId), max: BigInt(maxId) };
  throw fileFailure("dataset", MANIFEST_FILE, `it has no range of ids for ${path}`);
}

/** Whether a row has the same path in both datasets. */
export function isSameLayout(a: Manifest, b: Manifest): boolean {
  const layoutOf = ({ partitionColumns, options }: Manifest): string =>
    JSON.stringify([partitionColumns, options.idsPerFile]);
  return layoutOf(a) === layoutOf(b);
}

export function dataTimeOf({ replication, source }: Manifest): string | null {
  return replication?.timestamp ?? source.timestamp;
}

export function totalBytes({ files }: Pick<Manifest, "files">): number {
  return files.reduce((sum, file) => sum + file.bytes, 0);
}

/** Returns undefined if the store has no manifest. */
export async function readManifest(store: Store): Promise<Manifest | undefined> {
  const bytes = await store.readWhole(MANIFEST_FILE);
  return bytes && parseManifest(bytes.toString(), store.labelOf(MANIFEST_FILE));
}

export function parseManifest(text: string, file: string): Manifest {
  const refuse = (problem: string, advice: string): Error => fileFailure("dataset", file, problem, advice);
  const startAgain = isUrl(file)
    ? "Check the URL. If it is right, tell the dataset's publisher."
    : "If it is damaged, remove it and convert again with --overwrite. If it is another tool's, choose another folder.";

  let json: { formatVersion?: unknown } | null;
  try {
    json = JSON.parse(text.replace(/^\ufeff/, ""));
  } catch {
    throw refuse("it is not valid JSON", startAgain);
  }
  if (typeof json?.formatVersion === "number" && json.formatVersion > NEWEST_VERSION) {
    const problem = `the dataset has format version ${json.formatVersion}, and this release reads up to version ${NEWEST_VERSION}`;
    throw refuse(problem, `Upgrade ${TOOL_NAME} to a newer release.`);
  }
  const result = manifestSchema.safeParse(json);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0];
  throw refuse(
    `it is not a valid manifest of ${TOOL_NAME}: ${path.join(".") || "its content"}: ${message}`,
    startAgain,
  );
}
