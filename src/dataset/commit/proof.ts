// The checks that a commit must pass before it changes anything. They do not trust the caller's view of the store.
import { isDeepStrictEqual } from "node:util";
import { OsmChangesetsError } from "../../base/errors.js";
import { schemaTest } from "../../formats/parquet/same-schema.js";
import { schemaElements } from "../../formats/parquet/schema.js";
import type { Store } from "../../storage/store.js";
import { REJECTED_FILE } from "../layout.js";
import { type Manifest, readManifest } from "../manifest.js";
import { pathsOf } from "./ownership.js";
import type { StagedFile } from "./staged-file.js";

/** A new dataset, described as a change to an old one. */
export interface Change {
  /** The manifest that the change was made from. Undefined if there was no dataset. */
  readonly base: Manifest | undefined;
  readonly manifest: Manifest;
  /** The new files, by their path in the dataset. The other files of `manifest` are those of `base`. */
  readonly staged: ReadonlyMap<string, StagedFile>;
}

export class RefusedCommit extends OsmChangesetsError {
  constructor(store: Store, cause: string, advice = "Run the command again.") {
    super({ code: "dataset", problem: `the commit to ${store.label} was refused: ${cause}`, advice });
  }
}

export async function expectSameBase(store: Store, { base }: Change): Promise<void> {
  // A manifest that this run has made may have fields set to undefined, which the stored one lacks.
  const asStored = base && JSON.parse(JSON.stringify(base));
  if (!isDeepStrictEqual(await readManifest(store), asStored))
    throw new RefusedCommit(store, "its manifest has changed since this command read it");
}

/** Every file of the new manifest must be staged or be in the base, with the checksum that the new manifest lists. */
export function expectAllFiles(store: Store, { base, manifest, staged }: Change): void {
  const baseChecksums = new Map(base?.files.map(({ path, sha256 }) => [path, sha256]));
  const hasRejections = manifest.skipped === 0 || staged.has(REJECTED_FILE) || manifest.skipped === base?.skipped;
  const unwritten = manifest.files.find(
    ({ path, sha256 }) => sha256 !== (staged.get(path)?.sha256() ?? baseChecksums.get(path)),
  );
  const absent = hasRejections ? unwritten?.path : REJECTED_FILE;
  if (absent) throw new RefusedCommit(store, `the new manifest lists a version of ${absent} that was never written`);

  const listed = new Set(pathsOf(manifest));
  const unlisted = [...staged.keys()].find((path) => !listed.has(path));
  if (unlisted) throw new RefusedCommit(store, `the new manifest does not list the new file ${unlisted}`);
}

/** Readers fail, or misread, if the files of a dataset differ in their columns. */
export function expectListedColumns(store: Store, { manifest, staged }: Change): void {
  const hasColumns = schemaTest(schemaElements(manifest.columns));
  for (const [path, { firstFooter }] of staged)
    if (firstFooter && !hasColumns(firstFooter))
      throw new RefusedCommit(store, `the new ${path} has other columns than the manifest`, "Convert the input again.");
}
