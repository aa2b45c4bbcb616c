export interface Progress {
  /** Rows so far. */
  rows: number;
  /** Bytes of input so far, as they are stored: compressed, if the input is. */
  bytesRead: number;
  /** The bytes that will have been read in the end. Absent if the input has no known size, as with a pipe. */
  totalBytes?: number;
  /** The size of the whole input. Present only if a part of it is left unread. */
  inputBytes?: number;
  /** For a remote input: the bytes that have arrived, and whether the conversion mostly waits for them. */
  download?: { bytes: number; isBottleneck: boolean };
  seconds: number;
}

export interface Summary {
  /** The rows, data files and bytes of the dataset. */
  rows: number;
  files: number;
  bytes: number;
  /** Invalid records that were skipped and written to `_rejected.jsonl`. */
  skipped: number;
  seconds: number;
  /** With `since` or `until`: the bytes of input that were read, and the size of the whole input. */
  bytesRead?: number;
  inputBytes?: number;
  /** Whether nothing was written, because the dataset was up to date. */
  unchanged: boolean;
  /** For people to read. Their wording may change. */
  warnings: string[];
}
