// Reads single columns of a row group for the checks. It works directly on Parquet's levels and dictionaries, because
// building full columns for the planet's rows would take three times as long.
import { failure, messageOf } from "../../../base/errors.js";
import { type Field, viewOf } from "../../../columns/types.js";
import { boundsOf, readFooter } from "../../../formats/parquet/footer.js";
import type { Chunk, LeafType } from "../../../formats/parquet/read-chunk.js";
import { extentOf } from "../../../formats/parquet/row-group.js";
import type { GroupMetadata } from "../../../formats/parquet/thrift-types.js";
import type { RangedFile } from "../../../storage/store.js";
import { ATTRIBUTE_FIELDS } from "../fields.js";

/** Enough for the footer of a file with a few row groups. */
const TAIL_BYTES = 32 * 1024;

/** Any leaf column shows which rows have comments. This one is the smallest, because a dump has no comment ids. */
const COMMENT_IDS = "discussion.list.element.id";
/** The list, the comment and its id may each be null. Definition level 2 means that the list has an entry. */
const COMMENT_ID_LEAF: LeafType = { type: { kind: "int64" }, maxDefinition: 4, maxRepetition: 1 };
const HAS_COMMENT = 2;

export async function rowGroupsOf(whole: RangedFile): Promise<RowGroupReader[]> {
  const file = await withTail(whole);
  return (await readFooter(file)).row_groups.map((metadata) => new RowGroupReader(file, metadata));
}

/** Fetches the end of the file in one request, and serves reads from that buffer where possible. */
async function withTail(file: RangedFile): Promise<RangedFile> {
  const from = Math.max(0, file.size - TAIL_BYTES);
  const tail = await file.read({ start: from, end: file.size });
  const read: RangedFile["read"] = async ({ start, end }) =>
    start >= from ? tail.subarray(start - from, end - from) : file.read({ start, end });
  return { ...file, read };
}

/** Rows are numbered from 0, and lists of them are sorted. */
export class RowGroupReader {
  constructor(
    private readonly file: RangedFile,
    private readonly metadata: GroupMetadata,
  ) {}

  get rows(): number {
    return this.metadata.num_rows;
  }

  bounds(name: string): ReturnType<typeof boundsOf> {
    return boundsOf(this.metadata, name);
  }

  int64s(name: "id" | "created_at", rows: readonly number[]): Promise<BigInt64Array> {
    return this.readColumn(name, leafOf(name), rows, (chunk) => viewOf(chunk.take(chunk.picks), BigInt64Array));
  }

  rowsAboveZero(name: "open" | "comments_count"): Promise<number[]> {
    return this.readColumn(name, leafOf(name), undefined, ({ picks, take }) => {
      // If the column has a dictionary, only its few entries are decoded.
      let last = -1;
      for (let row = 0; row < picks.length; row++) if (picks[row] > last) last = picks[row];
      const column = take(new Int32Array(last + 1).map((_, pick) => pick));
      const values = name === "open" ? column.values : viewOf(column, Int32Array);
      const rows: number[] = [];
      for (let row = 0; row < picks.length; row++) if (picks[row] >= 0 && values[picks[row]] > 0) rows.push(row);
      return rows;
    });
  }

  /** Those of `rows` whose discussion is null or empty. */
  withoutComments(rows: readonly number[]): Promise<number[]> {
    return this.readColumn(COMMENT_IDS, COMMENT_ID_LEAF, rows, ({ definitions, repetitions }) => {
      const firstEntries = definitions.filter((_, entry) => repetitions[entry] === 0);
      return rows.filter((_, index) => firstEntries[index] < HAS_COMMENT);
    });
  }

  private async readColumn<Result>(
    path: string,
    leaf: LeafType,
    rows: readonly number[] | undefined,
    use: (chunk: Chunk) => Result,
  ): Promise<Result> {
    // Loaded only here: for most datasets the statistics are enough, and no kernel is needed.
    const { readChunk } = await import("../../../formats/parquet/read-chunk.js");
    const chunk = this.metadata.columns.find(({ meta_data }) => meta_data.path_in_schema.join(".") === path);
    if (!chunk) throw failure("dataset", `it has no column ${path}`);
    const { start, length } = extentOf(chunk);
    if (start < 0 || length < 0 || start + length > this.file.size)
      throw failure("dataset", "a row group is outside the file");
    const bytes = await this.file.read({ start, end: start + length });
    try {
      return use(readChunk(bytes, chunk, leaf, rows));
    } catch (error) {
      throw failure("dataset", `a row group cannot be decoded: ${messageOf(error)}`);
    }
  }
}

function leafOf(name: string): LeafType {
  const { type, nullable } = ATTRIBUTE_FIELDS.find((each) => each.name === name) as Field;
  return { type, maxDefinition: Number(nullable), maxRepetition: 0 };
}
