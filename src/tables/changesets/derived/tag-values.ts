// Helpers for the rules that read tags. Anyone can write a tag, so no pattern of a rule may take more than linear time.

/** OpenStreetMap's limit, in Unicode characters. */
export const MAX_VALUE_LENGTH = 255;

/** Editors cut a longer value at the limit, so the last item of a value of exactly that length may be incomplete. */
export function mayBeCut(value: string): boolean {
  const { length } = value;
  return length >= MAX_VALUE_LENGTH && length <= 2 * MAX_VALUE_LENGTH && [...value].length === MAX_VALUE_LENGTH;
}

export function piecesOf(value: string): string[] {
  return value
    .split(";")
    .map((piece) => piece.trim())
    .filter((piece) => piece !== "");
}
