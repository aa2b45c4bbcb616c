// Distinguishes ORC inputs from others. Every conversion loads this module. The rest of the ORC code is loaded only for
// an ORC input.
import { type Chunks, peek } from "../../base/chunks.js";
import { inFile } from "../../base/errors.js";
import { listSome, plural } from "../../base/text.js";
import { ORC_MAGIC } from "../../formats/sniff.js";
import { readRange } from "../../storage/ranges.js";
import { hasScheme, redactUrl, type Source, type SourceOptions } from "../../storage/source.js";
import type { RunOptions } from "../options.js";
import type { Input } from "../run.js";

/** A source whose first bytes have been seen. */
export interface Sniffed {
  source: Source;
  isOrc: boolean;
  /** The whole source, from its start. */
  chunks: Chunks;
  /** Call this if `chunks` will not be read. */
  abandon(): Promise<unknown>;
}

/** The name is only a hint that saves work. The content decides the format. */
export function isNamedOrc(location: string): boolean {
  return /\.orc$/i.test(hasScheme(location) ? redactUrl(location) : location);
}

/** Keeps a URL that is probably read by ranges from starting a whole download. */
export function withRangesForOrc<Options extends RunOptions>(
  locations: readonly string[],
  options: Options,
): Options & Pick<SourceOptions, "ranged"> {
  return { ...options, ranged: options.md5 === undefined && locations.every(isNamedOrc) };
}

/** For a source that is open and seekable. */
export async function isOrcSource(source: Source): Promise<boolean> {
  const head = await readRange(source, { start: 0, end: Math.min(ORC_MAGIC.length, source.size ?? 0) });
  return head.toString("latin1") === ORC_MAGIC;
}

export async function sniff(source: Source, { read }: Input): Promise<Sniffed> {
  try {
    await source.open();
    const whole = read(source)[Symbol.asyncIterator]();
    const unread = { source, chunks: { [Symbol.asyncIterator]: () => whole }, abandon: async () => whole.return?.() };
    if (source.isSeekable && isNamedOrc(source.label)) return { ...unread, isOrc: await isOrcSource(source) };
    const { head, chunks } = await peek(unread.chunks, ORC_MAGIC.length);
    return { ...unread, chunks, isOrc: head.toString("latin1", 0, ORC_MAGIC.length) === ORC_MAGIC };
  } catch (error) {
    throw inFile(error, source.label);
  }
}

/** Passes consecutive ORC inputs to one reader, and consecutive other inputs to another, in the order of the inputs. */
export async function* readByFormat<Result>(
  input: Input,
  readOthers: (input: Input) => AsyncIterable<Result>,
  readOrc: (sniffed: AsyncIterable<Sniffed>) => AsyncIterable<Result>,
): AsyncGenerator<Result> {
  const { sources } = input;
  let at = 0;
  let next: Sniffed | undefined;
  async function moveTo(index: number): Promise<void> {
    at = index;
    next = at < sources.length ? await sniff(sources[at], input) : undefined;
  }
  async function* consecutiveOrc(): AsyncGenerator<Sniffed> {
    for (; next?.isOrc; await moveTo(at + 1)) yield next;
  }

  await moveTo(0);
  while (next) {
    const { source: first, isOrc, chunks } = next;
    if (isOrc) {
      yield* readOrc(consecutiveOrc());
      continue;
    }
    // Small inputs share jobs, and may be thousands, so they are not opened in advance to detect their format.
    let end = at + 1;
    while (end < sources.length && !isNamedOrc(sources[end].label)) end++;
    const read: Input["read"] = (source) => (source === first ? chunks : input.read(source));
    yield* readOthers({ ...input, read, sources: sources.slice(at, end) });
    await moveTo(end);
  }
}

const NAMED_AS_OTHER_FORMAT = /\.(?:osm|osh|xml|pbf|gz|bz2)$/i;

/**
 * Hive and Spark write a file of zero bytes for a task that had no rows. Beside any other format an empty file stays
 * an error, because it is more likely a failed download.
 */
export async function withoutEmptyOrcParts(sources: Source[], warn: (warning: string) => void): Promise<Source[]> {
  const isEmptyPart = ({ size, label }: Source): boolean => size === 0 && !NAMED_AS_OTHER_FORMAT.test(label);
  const [empty, others] = [sources.filter(isEmptyPart), sources.filter((source) => !isEmptyPart(source))];
  if (empty.length === 0 || others.length === 0) return sources;
  const [first] = others;
  try {
    await first.open();
    if (!first.isSeekable || !(await isOrcSource(first))) return sources;
  } catch (error) {
    throw inFile(error, first.label);
  }
  warn(`skipped ${plural(empty.length, "empty ORC part")}: ${listSome(empty.map(({ label }) => label))}`);
  return others;
}
