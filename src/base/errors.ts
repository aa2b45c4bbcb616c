import { formatCount, printable } from "./text.js";

/**
 * - `usage`: an option is wrong.
 * - `input`: the input is missing, damaged, over a limit, or not what the command reads.
 * - `invalid-record`: one record is wrong; the only kind that can be skipped.
 * - `dataset`: the output folder or dataset cannot be read or written.
 * - `locked`, `unavailable`: another writer, or the network, is in the way; try again later.
 * - `failed`: anything else.
 */
export type ErrorCode = "usage" | "input" | "invalid-record" | "dataset" | "locked" | "unavailable" | "failed";

/** An error as plain data, which can be sent between threads and written to a file. */
export interface ErrorDetails {
  code: ErrorCode;
  problem: string;
  advice?: string;
  file?: string;
  /** Counted from 1. */
  line?: number;
  /** The byte offset in the XML, after decompression and conversion to UTF-8. */
  offset?: number;
  /** The format that `offset` refers to, if it is not XML. */
  format?: "JSON" | "CSV";
  changesetId?: string;
  attribute?: string;
  value?: string;
  /** Whether the cause is an input file that does not exist. */
  isMissing?: boolean;
  /** Whether a file of the dataset has the wrong content, so that a rebuild would help. */
  isDamage?: boolean;
  mayLackMemory?: boolean;
  /** The files that `problem` itself names. Unlike `file`, they are not added to the message. */
  paths?: string[];
}

/** Every failure that the library expects. The message is made from `details`. */
export class OsmChangesetsError extends Error {
  override readonly name = "OsmChangesetsError";
  readonly code: ErrorCode;

  constructor(
    readonly details: ErrorDetails,
    options?: ErrorOptions,
  ) {
    super(describeErrorDetails(details), options);
    this.code = details.code;
  }
}

export function failure(code: ErrorCode, problem: string, advice?: string): OsmChangesetsError {
  return new OsmChangesetsError({ code, problem, advice });
}

export function fileFailure(code: ErrorCode, file: string, problem: string, advice?: string): OsmChangesetsError {
  return new OsmChangesetsError({ code, file, problem, advice });
}

export function damage(problem: string, file?: string, advice?: string): OsmChangesetsError {
  return new OsmChangesetsError({ code: "dataset", isDamage: true, problem, file, advice });
}

export function describeErrorDetails({ file, line, offset, format, changesetId, problem }: ErrorDetails): string {
  const byte = offset === undefined ? undefined : `byte ${formatCount(offset)} of the ${format ?? "XML"}`;
  const position = line === undefined ? byte : `line ${line} (${byte})`;
  const where = [file, position].filter(Boolean).join(", ");
  const changeset = changesetId === undefined ? "" : `changeset ${changesetId}`;
  return printable([where, changeset, problem].filter(Boolean).join(": "));
}

/** Adds details from an outer layer to one of our errors. Any other error is returned unchanged. */
export function amend(error: unknown, more: (details: ErrorDetails) => Partial<ErrorDetails>): unknown {
  if (!(error instanceof OsmChangesetsError)) return error;
  return new OsmChangesetsError({ ...error.details, ...more(error.details) }, { cause: error.cause });
}

/** Adds a sentence to the advice of one of our errors. */
export function withAdvice(error: OsmChangesetsError, more: string): OsmChangesetsError;
export function withAdvice(error: unknown, more: string): unknown;
export function withAdvice(error: unknown, more: string): unknown {
  return amend(error, ({ advice }) => ({ advice: advice ? `${advice} ${more}` : more }));
}

export function inFile(error: unknown, file: string): unknown {
  return amend(error, (details) => ({ file: details.file ?? file }));
}

export function hasCode(error: unknown, code: ErrorCode): error is OsmChangesetsError {
  return error instanceof OsmChangesetsError && error.code === code;
}

/** Node's own code for an error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  return typeof code === "string" && !(error instanceof OsmChangesetsError) ? code : undefined;
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** V8, libuv and DuckDB report a lack of memory only as text. */
export function isOutOfMemory(error: unknown): boolean {
  return /out of memory|allocat|unable to grow|ENOMEM|failed to map|resource temporarily unavailable/i.test(`${error}`);
}

/** A system error in plain words: "no such file or directory". */
export function reasonOf(error: unknown): string {
  return /^E[A-Z]+: ([^,]+),/.exec(messageOf(error))?.[1] ?? messageOf(error);
}

/** For `.catch`: returns undefined if the file is missing. */
export function ignoreMissing(error: unknown): undefined {
  if (systemCode(error) === "ENOENT" || systemCode(error) === "ENOTDIR") return undefined;
  throw error;
}
