// Blobs to row groups.
import { serveTasks } from "../../../base/pool.js";
import { type Blob, unpack } from "../../../formats/pbf/blobs.js";
import { inBlob } from "../../../formats/pbf/faults.js";
import { ElementEncoder, fieldsToRead, MAX_BATCH_BYTES } from "../encode.js";
import { ELEMENT_TYPES, type ElementType } from "../options.js";
import type { Decoded, Pass } from "../passes.js";
import { decodeBlock } from "./block.js";
import { ElementRows } from "./rows.js";

export interface Job extends Pass {
  blobs: Blob[];
}

export const tasks = serveTasks({
  decode(job: Job): Decoded {
    const encoder = new ElementEncoder(job);
    const [node, way, relation] = ELEMENT_TYPES.map((type) => {
      const fields = fieldsToRead(job, type);
      return fields && new ElementRows(fields, job.options.geometry);
    });
    const all = { node, way, relation };
    function flush(type: ElementType): void {
      const rows = all[type];
      if (!rows?.rows) return;
      encoder.decoded.repeatedKeys += rows.repeatedKeys;
      rows.repeatedKeys = 0;
      const [lats, lons] = [rows.refLats, rows.refLons].map((each) => each.takeNumbers().map((units) => units / 1e7));
      encoder.add(type, rows.take(), { lats, lons });
    }
    for (const blob of job.blobs) {
      inBlob(blob.offset, () =>
        decodeBlock(unpack(blob), {
          rowsFor(type) {
            encoder.decoded.hasWays ||= type === "way";
            return all[type];
          },
          added(type, _, rows) {
            if (rows.bytes >= MAX_BATCH_BYTES) flush(type);
          },
        }),
      );
    }
    for (const type of ELEMENT_TYPES) flush(type);
    return encoder.decoded;
  },
});
