import { type ErrorDetails, OsmChangesetsError, reasonOf, systemCode } from "../base/errors.js";
import type { RemoteStore } from "./store.js";

/** A conditional write was stored as `version`, but a check that followed it failed. */
export class FailedAfterWrite extends OsmChangesetsError {
  constructor(
    { details, cause }: OsmChangesetsError,
    readonly version: string,
  ) {
    super(details, { cause });
  }
}

export class FileChanged extends OsmChangesetsError {
  constructor(file: string, details: Partial<ErrorDetails> = {}) {
    const [problem, advice] = ["the file changed during the download", "Run the command again."];
    super({ code: "unavailable", file, problem, advice, ...details });
  }
}

/** Inputs report their own errors, so a system error that reaches this point comes from the dataset's folder. */
export function asDatasetError(error: unknown, folder: string, verb = "write to"): unknown {
  const code = systemCode(error);
  if (!code || !/^E[A-Z]+$/.test(code)) return error;
  const { path } = error as NodeJS.ErrnoException;
  const what = code === "ENOENT" && path ? `find ${path}` : `${verb} ${folder}`;
  const advice =
    code === "ENOSPC" || code === "EDQUOT"
      ? "Free some space: the new dataset is written before the old one is removed."
      : undefined;
  return new OsmChangesetsError(
    { code: "dataset", problem: `cannot ${what}: ${reasonOf(error)} (${code})`, advice },
    { cause: error },
  );
}

/** @param refusal the server's response, if it refused a condition and did not just ignore it */
export function noConditionalWrites({ label, remote }: RemoteStore, refusal?: string): Error {
  const problem = `the server ${remote.endpoint()} does not enforce conditional writes (If-None-Match and If-Match), so two writers could damage ${label}${refusal ? `: ${refusal}` : ""}`;
  const advice =
    "No data was written. Write the dataset to a folder, and copy that to a prefix of its own with `rclone sync` or `aws s3 sync --delete`. Reading it from there works.";
  return new OsmChangesetsError({ code: "dataset", problem, advice });
}

/** For `.catch`. Without permission to list a bucket, a missing object is reported as 403. */
export function ignoreDenial(error: unknown): undefined {
  if (responseOf(error)?.status === 403) return undefined;
  throw error;
}

/** Whether a multipart upload no longer exists, for example because its prefix was cleared. */
export function isUploadGone(error: unknown): boolean {
  return responseOf(error)?.code === "NoSuchUpload";
}

function responseOf(error: unknown): { status?: number; code?: string } | undefined {
  return error instanceof OsmChangesetsError ? (error.cause as object | undefined) : undefined;
}
