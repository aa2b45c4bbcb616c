import { createHash } from "node:crypto";
import { failure, reasonOf } from "../base/errors.js";
import { withFile } from "./files.js";

export function sha256OfFile(path: string): Promise<string> {
  return withFile(path, "r", async (file) => {
    const hash = createHash("sha256");
    const buffer = Buffer.allocUnsafe(1024 * 1024);
    while (true) {
      // With the buffer alone, Node before 20.12 reads nothing.
      const { bytesRead } = await file.read(buffer, 0, buffer.length, null);
      if (bytesRead === 0) return hash.digest("hex");
      hash.update(buffer.subarray(0, bytesRead));
    }
  }).catch((error) => Promise.reject(failure("dataset", `cannot read ${path}: ${reasonOf(error)}`)));
}
