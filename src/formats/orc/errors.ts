import { amend, failure, type OsmChangesetsError } from "../../base/errors.js";

const DAMAGED = "the ORC file is damaged: ";

export function damaged(cause: string): OsmChangesetsError {
  return failure("input", DAMAGED + cause, "Fetch it again. If it is damaged at its source, take an earlier one.");
}

export function cutOff(): OsmChangesetsError {
  return failure(
    "input",
    "the ORC file is cut off or damaged at its end: it has no footer",
    "The download is probably incomplete. Fetch it again. If it was published so, take an earlier one.",
  );
}

export function unsupported(what: string): OsmChangesetsError {
  return failure("input", what, "Write the table again with Spark or pyarrow, and their default settings.");
}

/** Adds the place to a fault of damage: `in column tags`. */
export function within<Result>(place: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw amend(error, ({ problem }) => (problem.startsWith(DAMAGED) ? { problem: `${problem}, in ${place}` } : {}));
  }
}
