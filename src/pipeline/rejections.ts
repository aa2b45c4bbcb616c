import type { StagedFile } from "../dataset/staged-file.js";
import type { Rejection } from "../formats/xml/document.js";

/** The content of `_rejected.jsonl`: a line for each record that was set aside. */
export class RejectionLog {
  count = 0;

  constructor(readonly file: StagedFile) {}

  async append(rejections: readonly Rejection[]): Promise<void> {
    if (rejections.length === 0) return;
    const lines = rejections.map(({ problem, file, line, offset, changesetId, attribute, value, xml }) => {
      return `${JSON.stringify({ reason: problem, file, line, offset, changesetId, attribute, value, xml })}\n`;
    });
    await this.file.append(Buffer.from(lines.join("")));
    this.count += rejections.length;
  }
}
