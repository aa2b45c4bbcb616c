import { failure } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import { inBlob } from "./errors.js";
import { Message } from "./message.js";
import { type Blob, unpack } from "./unpack.js";

const KNOWN_FEATURES = [
  ...["OsmSchema-V0.6", "DenseNodes", "HistoricalInformation", "LocationsOnWays"],
  // These describe the file, and require nothing of a reader.
  ...["Has_Metadata", "Sort.Type_then_ID", "Sort.Geographic"],
];

export interface FileHeader {
  isHistory: boolean;
  hasLocationsOnWays: boolean;
  /** In milliseconds. */
  timestamp?: number;
}

export async function readHeader(blob: Blob): Promise<FileHeader> {
  const header = new Message(await unpack(blob));
  const features: string[] = [];
  let timestamp = 0;
  inBlob(blob.offset, () => {
    while (header.next()) {
      if (header.field === 32) timestamp = header.integer() * 1000;
      if (header.field !== 4 && header.field !== 5) continue;
      const feature = header.text();
      if (header.field === 4 && !KNOWN_FEATURES.includes(feature)) throw unsupported(feature);
      features.push(feature);
    }
  });
  return {
    isHistory: features.includes("HistoricalInformation"),
    hasLocationsOnWays: features.includes("LocationsOnWays"),
    timestamp: timestamp > 0 && timestamp < Date.UTC(10_000, 0) ? timestamp : undefined,
  };
}

function unsupported(feature: string): Error {
  const problem = `the file has the required feature "${abbreviate(feature)}", which is not supported`;
  return failure("input", problem, "Write the file again without that feature.");
}
