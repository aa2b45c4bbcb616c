import { buffer } from "node:stream/consumers";
import { peek } from "../../../base/chunks.js";
import { failure, inFile } from "../../../base/errors.js";
import { sniffEncoding, toUtf8 } from "../../../formats/text/encoding.js";
import { type Entities, parseEntities } from "../../../formats/xml/entities.js";
import { MAX_RECORD_BYTES, tooLarge } from "../../../formats/xml/limits.js";
import { LocalSource } from "../../../storage/local-source.js";
import { locateSource } from "../../../storage/locate.js";
import { isBucket, type SourceOptions } from "../../../storage/source.js";

/** The entities of the DTD that `--entities` names. */
export async function readEntities(path: string, options: SourceOptions): Promise<Entities> {
  const source = isBucket(path) ? await locateSource(path, options) : new LocalSource(path, undefined);
  const { head, isWhole, chunks } = await peek(source.read(), MAX_RECORD_BYTES).finally(() => source.close());
  try {
    if (!isWhole) throw tooLarge("the DTD");
    const entities = parseEntities(String(await buffer(toUtf8(chunks, sniffEncoding(head)))));
    if (entities.size > 0) return entities;
    const advice = "If it takes them from other files, join those into one and name that.";
    throw failure("input", "the DTD defines no plain entity", advice);
  } catch (error) {
    throw inFile(error, path);
  }
}
