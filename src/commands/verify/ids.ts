// Checks that a dataset's changeset ids are unique, sorted within each file, and in the right partition or file.
//
// Row groups are visited in the order of their lowest id. An id can be in two groups only if their
// ranges overlap, so only those that reach up to the current one are kept in memory.

import { hasCode } from "../../base/errors.js";
import { mapAhead } from "../../base/pool.js";
import { lowerBound } from "../../base/search.js";
import type { Batch } from "../../columns/types.js";
import { partitionOf } from "../../dataset/layout.js";
import { type FileEntry, idRangeOfEntry, type Manifest } from "../../dataset/manifest.js";
import { idsOf } from "../../dataset/writing/revisions.js";
import { groupsOfFile, type StoredGroup } from "../../dataset/writing/stored-groups.js";
import { fetchColumns } from "../../formats/parquet/group-location.js";
import { type RangedFile, rangedFile, type Store } from "../../storage/store.js";
import { storedOptions } from "../../tables/changesets/options.js";
import type { ChangesetPool } from "../../tables/changesets/pool.js";
import { targetFinderFor } from "../../tables/changesets/writing/files.js";
import { editsFileOf } from "../../tables/edits/table.js";

export interface Problem {
  /** The path, relative to the dataset's folder. */
  file: string;
  problem: string;
}

interface Visit {
  file: string;
  content: RangedFile;
  group: StoredGroup;
}

export async function checkIds(
  store: Store,
  manifest: Manifest,
  entries: readonly FileEntry[],
  pool: ChangesetPool,
): Promise<Problem[]> {
  const options = manifest.table === "edits" ? undefined : storedOptions(manifest.options);
  const fields = manifest.columns.filter(({ name }) => (options ? ["id", "created_at"] : ["changeset"]).includes(name));
  const names = fields.map(({ name }) => name);
  const problems = new Map<string, string>();
  function report(file: string, problem: string | undefined): void {
    if (problem && !problems.has(file)) problems.set(file, problem);
  }
  const reportErrorOf = (file: string) => (error: unknown) => {
    if (!hasCode(error, "dataset")) throw error;
    return void report(file, error.details.problem);
  };

  const visits: Visit[] = [];
  const open = async (entry: FileEntry) => {
    const content = rangedFile(store, { path: entry.path, size: entry.bytes });
    return { entry, content, groups: (await groupsOfFile(content).catch(reportErrorOf(entry.path))) ?? [] };
  };
  for await (const { entry, content, groups } of mapAhead(entries, pool.size * 2, open)) {
    report(entry.path, checkRanges(entry, groups));
    visits.push(...groups.map((group) => ({ file: entry.path, content, group })));
  }
  visits.sort((a, b) => Number(a.group.ids.min - b.group.ids.min));

  let reaching: { file: string; ids: BigInt64Array }[] = [];
  const decode = async (visit: Visit) => {
    const batch = await fetchColumns(visit.group.location, visit.content, names)
      .then((group) => pool.run("decodeGroups", { groups: [group], fields }))
      .catch(reportErrorOf(visit.file));
    return { ...visit, batch };
  };
  for await (const { file, group, batch } of mapAhead(visits, pool.size * 2, decode)) {
    if (!batch) continue;
    const ids = idsOf(batch);
    const targetOf = options && targetFinderFor(batch, options);
    const problem =
      targetOf && !options.idsPerFile
        ? checkRows(batch, group, partitionOf(file), (row) => targetOf(row).partition)
        : checkRows(batch, group, file, (row) => targetOf?.(row).path ?? editsFileOf(ids[row]));
    report(file, problem);
    reaching = reaching.filter((other) => other.ids[other.ids.length - 1] >= ids[0]);
    for (const other of reaching) {
      const shared = other.ids.subarray(lowerBound(other.ids, ids[0])).find((id) => ids[lowerBound(ids, id)] === id);
      if (shared === undefined) continue;
      report(file, `changeset ${shared} is also in ${other.file}`);
      report(other.file, `changeset ${shared} is also in ${file}`);
    }
    reaching.push({ file, ids });
  }
  return [...problems].map(([file, problem]) => ({ file, problem }));
}

function checkRanges(entry: FileEntry, groups: readonly StoredGroup[]): string | undefined {
  if (groups.some(({ ids }, index) => index > 0 && ids.min <= groups[index - 1].ids.max))
    return "its row groups are not in the order of their ids";
  const { min, max } = idRangeOfEntry(entry);
  return groups[0]?.ids.min === min && groups.at(-1)?.ids.max === max
    ? undefined
    : "its range of ids does not match the manifest";
}

function checkRows(
  batch: Batch,
  group: StoredGroup,
  place: string,
  placeOfRow: (row: number) => string,
): string | undefined {
  const ids = idsOf(batch);
  for (let row = 0; row < ids.length; row++) {
    if (row > 0 && ids[row] <= ids[row - 1])
      return `changeset ${ids[row]} is ${ids[row] === ids[row - 1] ? "repeated" : "out of order"}`;
    if (placeOfRow(row) !== place) return `changeset ${ids[row]} belongs in ${placeOfRow(row)}`;
  }
  const isAsStated =
    ids.length === group.location.rows && ids[0] === group.ids.min && ids[ids.length - 1] === group.ids.max;
  return isAsStated ? undefined : "a row group does not match its statistics";
}
