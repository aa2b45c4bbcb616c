import { failure, messageOf, OsmChangesetsError } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";

export function inBlob<Result>(offset: number, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    // The pbf library and the codecs throw plain errors for bad data. A TypeError or a WebAssembly trap is a bug of
    // ours.
    if (error instanceof OsmChangesetsError || error instanceof TypeError || (error as Error).name === "RuntimeError")
      throw error;
    throw damaged(offset, messageOf(error));
  }
}

export function damaged(offset: number, cause: string): OsmChangesetsError {
  return failure(
    "input",
    `the PBF data is damaged in the blob at byte ${formatCount(offset)}: ${cause}`,
    "Fetch the file again.",
  );
}
