// The kernel's columns as a batch, without a copy.
import { rowsFrom } from "../../../columns/pooled.js";
import { type Batch, type Column, column, type Field } from "../../../columns/types.js";
import type { Locations } from "../node-index.js";
import { ELEMENT_TYPES, type ElementType } from "../options.js";
import { kernel, type Part, type Region, view } from "./kernel-host.js";
import { dropRepeatedKeys } from "./repeated-keys.js";

const METADATA = ["version", "timestamp", "changeset", "uid"];
const LISTS = { node: undefined, way: "nds", relation: "members" };

/** Valid until the next block is read. */
export interface TakenBatch {
  batch: Batch;
  onWays?: Locations;
  repeatedKeys: number;
}

/** The batches of one type. */
export class Batches {
  private readonly wants: Record<Part, boolean>;

  constructor(
    private readonly type: ElementType,
    private readonly fields: readonly Field[],
    geometry: boolean,
  ) {
    const has = (...names: (string | undefined)[]): boolean => fields.some(({ name }) => names.includes(name));
    this.wants = {
      TAGS: has("tags"),
      LOCATION: has("lat", "lon"),
      METADATA: has(...METADATA),
      USER: has("user"),
      PARTS: has(LISTS[type]),
      GEOMETRY: geometry,
    };
    this.start();
    emptyPool();
  }

  /** Returns the current batch, and starts the next one. */
  take(): TakenBatch {
    const { type, fields, wants } = this;
    const rows = kernel.rows.value;
    const offsets = view(Int32Array, "POOL_OFFSETS", kernel.entries.value + 1);
    const pool = column(offsets.length - 1, {
      offsets,
      values: view(Uint8Array, "POOL_TEXT", offsets[offsets.length - 1]),
    });
    const strings = (region: Region, length: number, valid?: Uint8Array): Column =>
      rowsFrom(pool, view(Int32Array, region, length), valid);
    const validOf = (region: Region): Uint8Array => view(Uint8Array, region, rows, kernel.VALID.value);
    const numbers = (region: Region, length: number, valid?: Uint8Array): Column =>
      column(length, { values: view(Float64Array, region, length), valid });
    const optional = (region: Region): Column => numbers(region, rows, validOf(region));
    const coordinates = (region: Region): Column =>
      type === "node" ? optional(region) : numbers(region, rows, new Uint8Array(rows));
    function parts(name: string, children: (length: number) => Column[]): Column {
      const ends = LISTS[type] === name ? view(Int32Array, "REF_OFFSETS", rows + 1) : new Int32Array(rows + 1);
      return column(rows, { offsets: ends, children: [column(ends[rows], { children: children(ends[rows]) })] });
    }

    const tags = view(Int32Array, "TAG_OFFSETS", rows + 1);
    const repeatedKeys = dropRepeatedKeys(
      tags,
      pool,
      view(Int32Array, "KEYS", tags[rows]),
      view(Int32Array, "VALUES", tags[rows]),
    );
    const makers: Record<string, () => Column> = {
      id: () => numbers("IDS", rows),
      tags: () =>
        column(rows, { offsets: tags, children: [strings("KEYS", tags[rows]), strings("VALUES", tags[rows])] }),
      lat: () => coordinates("LATS"),
      lon: () => coordinates("LONS"),
      nds: () => parts("nds", (length) => [numbers("REFS", length)]),
      members: () =>
        parts("members", (length) => [
          strings("MEMBER_TYPES", length),
          numbers("REFS", length),
          strings("ROLES", length),
        ]),
      changeset: () => optional("CHANGESETS"),
      timestamp: () => optional("TIMES"),
      uid: () => optional("UIDS"),
      user: () => strings("USER_ENTRIES", rows, validOf("USERS")),
      version: () => optional("VERSIONS"),
      visible: () => column(rows, { values: validOf("VISIBLES") }),
    };
    const batch = { rows, fields, columns: fields.map(({ name }) => makers[name]()) };
    this.start();
    return { batch, repeatedKeys, onWays: type === "way" && wants.GEOMETRY ? locationsOnWays(rows) : undefined };
  }

  private start(): void {
    const parts = Object.entries(this.wants).filter(([, isWanted]) => isWanted);
    const bits = parts.reduce((all, [part]) => all | kernel[part as Part].value, 0);
    kernel.startBatch(ELEMENT_TYPES.indexOf(this.type), bits);
  }
}

function locationsOnWays(rows: number): Locations {
  const refs = view(Int32Array, "REF_OFFSETS", rows + 1)[rows];
  return { lats: view(Float64Array, "REF_LATS", refs), lons: view(Float64Array, "REF_LONS", refs) };
}

/** Leaves only the names of the members' types. The batch must be empty. */
export function emptyPool(): void {
  const text = Buffer.from(ELEMENT_TYPES.join(""));
  const ends = ELEMENT_TYPES.map((name) => text.indexOf(name) + name.length);
  view(Uint8Array, "POOL_TEXT", text.length).set(text);
  view(Int32Array, "POOL_OFFSETS", ends.length + 1).set(ends, 1);
  kernel.keepEntries(ends.length);
}
