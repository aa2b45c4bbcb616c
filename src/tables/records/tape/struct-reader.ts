import { hasCode } from "../../../base/errors.js";
import { STEP, type Tape, TOKEN } from "../../../formats/tape.js";
import { addDropped, repeatsOf } from "../faults.js";
import type { ColumnBuilder } from "./column-builder.js";
import { Names } from "./names.js";

/** Reads the values of one field. */
export interface Cell {
  readonly builder: ColumnBuilder;
  readonly path: string;
  read(tape: Tape, token: number): void;
  readNull(): void;
}

/** Gives each field of a struct, or of the row itself, one more value. */
export class StructReader {
  /** If it is set, a field that is at fault is left null and the rest are read. */
  onFault?: () => void;
  private readonly cells: Cell[];
  /** A name that has no field stands for its path. */
  private readonly names = new Names((name) => this.cellFor(name));

  constructor(
    private readonly byName: ReadonlyMap<string, Cell>,
    private readonly prefix: string,
    private readonly dropped: Map<string, number>,
  ) {
    this.cells = [...byName.values()];
  }

  cellFor(name: string): Cell | string {
    return this.byName.get(name) ?? this.prefix + (name || '""');
  }

  readObject(tape: Tape, token: number): void {
    const row = this.cells[0]?.builder.length ?? 0;
    for (let name = token + STEP, end = tape.next(token); name < end; name = tape.next(name + STEP)) {
      const cell = this.names.find(tape, name);
      if (typeof cell === "string") {
        if (tape.kind(name + STEP) !== TOKEN.null) addDropped(this.dropped, cell);
        continue;
      }
      if (cell.builder.length > row) {
        addDropped(this.dropped, repeatsOf(cell.path));
        cell.builder.truncate(row);
      }
      this.readCell(cell, row, tape, name + STEP);
    }
    this.fill(row, tape);
  }

  /** @param columns what `cellFor` gives for each name of the header */
  readFields(tape: Tape, columns: readonly (Cell | string)[]): void {
    const row = this.cells[0]?.builder.length ?? 0;
    for (let index = 0, token = STEP; index < columns.length && token < tape.size; index++, token += STEP) {
      const cell = columns[index];
      if (typeof cell !== "string") this.readCell(cell, row, tape, token);
      else if (tape.end(token) > tape.start(token)) addDropped(this.dropped, cell);
    }
    this.fill(row, tape);
  }

  private fill(row: number, tape: Tape): void {
    for (const cell of this.cells) if (cell.builder.length === row) this.readCell(cell, row, tape, -1);
  }

  /** @param token negative for a missing value */
  private readCell(cell: Cell, row: number, tape: Tape, token: number): void {
    try {
      if (token < 0) cell.readNull();
      else cell.read(tape, token);
    } catch (error) {
      if (!this.onFault || !hasCode(error, "invalid-record")) throw error;
      cell.builder.truncate(row);
      cell.builder.addNull();
      this.onFault();
    }
  }
}
