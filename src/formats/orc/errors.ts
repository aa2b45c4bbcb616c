import { failure, OsmChangesetsError } from "../../base/errors.js";

/** An error about damaged data, to which `within` adds the location. */
class DamageError extends OsmChangesetsError {}

export function damaged(cause: string): OsmChangesetsError {
  return new DamageError({
    code: "input",
    problem: `the ORC file is damaged: ${cause}`,
    advice: "Fetch it again. If the published file is damaged too, use an earlier one.",
  });
}

export function cutOff(): OsmChangesetsError {
  return failure(
    "input",
    "the ORC file is cut off or damaged at its end: it has no footer",
    "The download is probably incomplete. Fetch it again. If the published file is cut off too, use an earlier one.",
  );
}

export function unsupported(what: string): OsmChangesetsError {
  return failure("input", what, "Write the table again with Spark or pyarrow, and their default settings.");
}

/** Adds the location, such as `in column tags`, to an error about damaged data. Other errors pass unchanged. */
export function within<Result>(place: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
    throw new DamageError({ ...error.details, problem: `${error.details.problem}, in ${place}` });
  }
}
