// A node, way or relation of an osmChange file, as the scanner and the reference reader both report it.

export const BLOCKS = ["create", "modify", "delete"];

/** The indexes in `ELEMENT_TYPES`. */
export const NODE = 0;
export const WAY = 1;

/** The value of a tag. A missing tag counts as `no`. The kernel numbers these the same way. */
export const NO = 0;
export const YES = 1;
export const OTHER = 2;

/** The keys that identify a road. They come first in `Element.tags`, before the keys that are counted. */
export const ROAD_KEYS = ["highway", "area"];

/** The scanner reuses one object, so nothing may keep it or its arrays. */
export interface Element {
  type: number;
  isDeleted: boolean;
  id: bigint;
  version: number;
  changeset: bigint;
  uid: bigint | null;
  time: number;
  /** NaN if the element has no position. */
  lat: number;
  lon: number;
  /** `NO`, `YES` or `OTHER` for each key of interest. Absent if it has none of those keys. */
  tags: Uint8Array | undefined;
  /** The ids of a way's nodes, in a new array. */
  nodes(): BigInt64Array;
}
