// Finds the open rows that must be removed, because a newer version of the changeset failed a filter on its box.
//
// Records are filtered before versions are compared, so the writer never sees such a newer version. It may come before
// or after the open one, in any batch. So each batch describes the versions that it had, and this log is replayed at
// the end, for the ids of the open rows that were kept. The box of a closed changeset is final, so closed rows are
// never stale, and a run of closed changesets with consecutive ids needs only one entry.
import { lowerBound } from "../../../base/search.js";
import type { Batch } from "../../../columns/types.js";
import { idsOf } from "../../../dataset/writing/revisions.js";
import { rangedLocalFile } from "../../../storage/files.js";
import type { LocalFile } from "../../../storage/local-file.js";
import type { RowTest } from "../filter.js";
import { closedTestFor, revisionsOf } from "../revisions.js";

/** An entry is a first id, a last id, a rank that is higher for a newer version, and 1 if it is a kept open row. */
const ENTRY_LENGTH = 4;
const CLOSED_RANK = 2n ** 63n - 1n;
const LOWEST_RANK = -(2n ** 63n);
/** The log is written and read in chunks of this size, which is a whole number of entries. */
const CHUNK_BYTES = 1024 * 1024;

/** The log's entries for a batch of records, in the order of the input. */
export function versionsIn(records: Batch, passes: RowTest): BigInt64Array {
  const [ids, isClosed, revisionOf] = [idsOf(records), closedTestFor(records), revisionsOf(records)];
  const entries: bigint[] = [];
  for (let row = 0; row < records.rows; row++) {
    const first = ids[row];
    if (isClosed(row)) {
      while (row + 1 < records.rows && ids[row + 1] === ids[row] + 1n && isClosed(row + 1)) row++;
      entries.push(first, ids[row], CLOSED_RANK, 0n);
    } else {
      const [, changes, , , comments] = revisionOf(row);
      entries.push(first, first, (BigInt(changes) << 32n) + BigInt(comments), BigInt(passes(row)));
    }
  }
  return BigInt64Array.from(entries);
}

/** Only the ids of the kept open rows stay in memory. A long log goes to a scratch file. */
export class VersionLog {
  private readonly keptOpenIds: bigint[] = [];
  private readonly unwritten: BigInt64Array[] = [];
  private unwrittenBytes = 0;

  constructor(private readonly file: LocalFile) {}

  async append(entries: BigInt64Array): Promise<void> {
    for (let at = 0; at < entries.length; at += ENTRY_LENGTH) if (entries[at + 3]) this.keptOpenIds.push(entries[at]);
    // A copy, because the entries may be a view of a much larger result.
    this.unwritten.push(entries.slice());
    this.unwrittenBytes += entries.byteLength;
    if (this.unwrittenBytes < CHUNK_BYTES) return;
    this.unwrittenBytes = 0;
    await this.file.append(Buffer.concat(this.unwritten.splice(0).map(({ buffer }) => new Uint8Array(buffer))));
  }

  /** The sorted ids that had a kept open row, and whose newest version is closed or failed the filters. */
  async supersededIds(): Promise<BigInt64Array> {
    const ids = BigInt64Array.from(this.keptOpenIds)
      .sort()
      .filter((id, index, all) => id !== all[index - 1]);
    if (ids.length === 0) return ids;
    const newestRanks = new BigInt64Array(ids.length).fill(LOWEST_RANK);
    const isKept = new Uint8Array(ids.length);
    for await (const entries of this.chunks()) {
      for (let at = 0; at < entries.length; at += ENTRY_LENGTH) {
        for (let index = lowerBound(ids, entries[at]); ids[index] <= entries[at + 1]; index++) {
          // Of two equal versions, the later one wins.
          if (entries[at + 2] < newestRanks[index]) continue;
          newestRanks[index] = entries[at + 2];
          isKept[index] = Number(entries[at + 3]);
        }
      }
    }
    return ids.filter((_, index) => !isKept[index]);
  }

  private async *chunks(): AsyncGenerator<BigInt64Array> {
    if (this.file.bytes > 0) {
      const { read, size } = await rangedLocalFile(this.file.path);
      for (let start = 0; start < size; start += CHUNK_BYTES)
        yield new BigInt64Array(new Uint8Array(await read({ start, end: Math.min(size, start + CHUNK_BYTES) })).buffer);
    }
    yield* this.unwritten;
  }
}
