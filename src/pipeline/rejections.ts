import { hasCode } from "../base/errors.js";
import type { StagedFile } from "../dataset/commit/staged-file.js";
import { REJECTED_FILE } from "../dataset/layout.js";
import type { Rejection } from "../formats/xml/document.js";
import type { Store } from "../storage/store.js";

const COPY_BYTES = 4 * 1024 * 1024;

/** The content of `_rejected.jsonl`: a line for each record that was skipped. */
export class RejectionLog {
  count = 0;

  constructor(public file: StagedFile) {}

  /** Discards all lines so far, and continues in `file`. */
  async restart(file: StagedFile): Promise<void> {
    await this.file.discard();
    this.file = file;
    this.count = 0;
  }

  /** Starts with the lines of the log that `store` has, if any. */
  async copy(store: Store, path = REJECTED_FILE): Promise<void> {
    const stored = await store.stat(path).catch((error) => {
      // A publisher may leave the log out, and some web hosts answer 403 for a missing file.
      if (!store.remote?.isStatic || !hasCode(error, "dataset")) throw error;
    });
    const size = stored?.size ?? 0;
    for (let start = 0; start < size; start += COPY_BYTES)
      await this.file.append(await store.read(path, { start, end: Math.min(size, start + COPY_BYTES) }));
  }

  async append(rejections: readonly Rejection[]): Promise<void> {
    if (rejections.length === 0) return;
    const lines = rejections.map(({ problem, file, line, offset, changesetId, attribute, value, xml, format }) => {
      return `${JSON.stringify({ reason: problem, file, line, offset, changesetId, attribute, value, [format ? "text" : "xml"]: xml })}\n`;
    });
    await this.file.append(Buffer.from(lines.join("")));
    this.count += rejections.length;
  }
}
