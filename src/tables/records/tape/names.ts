// A cache for the names of a JSON object, looked up by their bytes. Rows mostly have the names in the same order.
import type { Tape } from "../../../formats/tape/tape.js";

/** Beyond this, names are data, and are not worth remembering. */
const MAX_REMEMBERED = 20_000;
const MAX_NAME_BYTES = 200;

interface Entry<Meaning> {
  bytes: Uint8Array;
  meaning: Meaning;
  /** The name that came next the last time. */
  follower: Entry<Meaning> | undefined;
}

export class Names<Meaning> {
  private readonly byHash = new Map<number, Entry<Meaning>>();
  private last?: Entry<Meaning>;

  constructor(private readonly meaningOf: (name: string) => Meaning) {}

  find(tape: Tape, token: number): Meaning {
    const { bytes } = tape;
    const [start, end] = [tape.start(token), tape.end(token)];
    let entry = this.last?.follower;
    if (!entry || !isSame(entry.bytes, bytes, start, end)) {
      let hash = 0;
      for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x0100_0193);
      entry = this.byHash.get(hash >> 2);
      if (!entry || !isSame(entry.bytes, bytes, start, end)) {
        const meaning = this.meaningOf(tape.text(token));
        if (this.byHash.size >= MAX_REMEMBERED || end - start > MAX_NAME_BYTES) return meaning;
        entry = { bytes: new Uint8Array(tape.source(token)), meaning, follower: undefined };
        this.byHash.set(hash >> 2, entry);
      }
      if (this.last) this.last.follower = entry;
    }
    this.last = entry;
    return entry.meaning;
  }
}

function isSame(name: Uint8Array, bytes: Buffer, start: number, end: number): boolean {
  if (name.length !== end - start) return false;
  for (let index = 0; index < name.length; index++) if (name[index] !== bytes[start + index]) return false;
  return true;
}
