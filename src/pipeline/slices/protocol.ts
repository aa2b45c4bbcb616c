// The jobs and results that the main thread and the workers exchange.
import type { ByteWindow } from "../../base/window.js";
import type { Frame } from "../../formats/bzip2/blocks.js";
import type { Dialect } from "../../formats/tape/dialects.js";
import { type Place, PROLOG, type Rejection, type Tally } from "../../formats/text/reading.js";
import type { RecordHandler } from "../../formats/xml/document.js";

/** A point between two items of a document, which a reader can start from. */
export interface Position {
  /** In bzip2, where the block starts. In plain text, the byte's own offset times eight. */
  bit: number;
  /** Bytes into the block's text. */
  offset: number;
  place: Place;
}

export const DOCUMENT_START: Position = { bit: 0, offset: 0, place: PROLOG };

export function isSamePosition(a: Position, b: Position): boolean {
  const isSamePlace = a.place.isAfterRoot === b.place.isAfterRoot && a.place.open.join(" ") === b.place.open.join(" ");
  return a.bit === b.bit && a.offset === b.offset && isSamePlace && a.place.skipping === b.place.skipping;
}

/** An input: its `label` for messages, its `name` for data, and what was detected from its start. */
export interface Origin {
  label: string;
  name: string;
  /** The file that its DOCTYPE names. */
  dtd?: string;
  /** How it is written, if it is not XML. */
  dialect?: Dialect;
}

/** A job that reads the records that start in the input's bytes `start` to `end`. */
export interface SliceJob {
  kind: "slice";
  origin: Origin;
  form: "bzip2" | "plain";
  window: ByteWindow;
  start: number;
  end: number;
  /** The true position, or the place to assume for the first anchor that can be found. */
  from: Position | { guess: Place };
}

/** A job that reads small documents whole, so that they share row groups. */
export interface BundleJob {
  kind: "bundle";
  documents: { origin: Origin; text: Uint8Array }[];
}

export type Job = SliceJob | BundleJob;

export interface SliceResult<Output> {
  kind: "slice";
  start: Position;
  /** Null at the document's end. It is within the slice if the worker stopped to hand over its output. */
  end: Position | null;
  frames: Frame[];
  tally: Tally;
  output: Output;
}

export type JobResult<Output> =
  | SliceResult<Output>
  | { kind: "bundle"; tallies: Tally[]; output: Output }
  | { kind: "no-anchor" }
  | { kind: "window-too-short" };

/** Turns records into something that can cross threads. */
export interface Collector<Output> {
  /** Called before the records of each document. */
  begin?(origin: Origin): void;
  /** Whether so much output has been collected that it should be returned. */
  isFull(): boolean;
  /** All the output since the last call. */
  take(): Output;
}

export interface Consumer<Output> extends Collector<Output>, RecordHandler {}

export interface DocumentSummary extends Pick<Tally, "rootAttributes" | "records" | "paths"> {
  origin: Origin;
}

/** A result that has been confirmed. These come in input order. */
export interface InputResult<Output> {
  output?: Output;
  rejections: Rejection[];
  /** The documents that end with it. */
  documents: DocumentSummary[];
}
