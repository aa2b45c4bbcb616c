// DuckDB's client, which is optional and loaded only here, with workarounds where it would lose data.
import type * as DuckDb from "@duckdb/node-api";
import { loadCommonJs } from "../base/commonjs.js";
import { OsmChangesetsError } from "../base/errors.js";

export type Library = typeof DuckDb;

export function loadLibrary(): Library {
  // The client makes its TextDecoder as it loads, and that would drop a U+FEFF at the start of any string.
  const { TextDecoder } = globalThis;
  globalThis.TextDecoder = class extends TextDecoder {
    constructor() {
      super("utf-8", { ignoreBOM: true });
    }
  };
  try {
    return keepingAllMembers(loadCommonJs<Library>("@duckdb/node-api"));
  } catch (cause) {
    const advice =
      "Install it beside osm-changesets with `npm install @duckdb/node-api` (add -g if osm-changesets is global). `report` needs it too, and the other commands work without it.";
    throw new OsmChangesetsError(
      { code: "failed", problem: "query needs DuckDB, which is not installed", advice },
      { cause },
    );
  } finally {
    globalThis.TextDecoder = TextDecoder;
  }
}

/** A member's key in a struct's `entries`. A tuple's members have no names. */
export function memberKey(name: string, index: number): string {
  return name === "" ? String(index) : name;
}

/** The client assigns members to an object by name, which loses `__proto__` and all but the last of a tuple. */
function keepingAllMembers(library: Library): Library {
  library.DuckDBStructVector.prototype.getItem = function (row: number): DuckDb.DuckDBStructValue | null {
    if (!this.isItemValid(row)) return null;
    const members = this.type.entryNames.map((name, index) => [memberKey(name, index), this.getItemValue(row, index)]);
    return library.structValue(Object.fromEntries(members));
  };
  return library;
}
