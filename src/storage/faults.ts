import { OsmChangesetsError, reasonOf, systemCode } from "../base/errors.js";

/** Inputs word their own failures, so a system error that gets this far comes from the dataset's folder. */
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
