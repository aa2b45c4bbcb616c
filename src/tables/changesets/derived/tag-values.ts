// Helpers for the rules that read tags. Anyone can write a tag, so no pattern of a rule may take more than linear time.

/** OpenStreetMap's limit, in Unicode characters. */
const MAX_VALUE_LENGTH = 255;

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

const MAX_CACHED = 8192;

/** Caches a rule's results, because the same few texts occur in every batch. */
export function cached<Value>(rule: (text: string) => Value): (text: string) => Value {
  const known = new Map<string, Value>();
  return (text) => {
    let value = known.get(text);
    if (value !== undefined) return value;
    value = rule(text);
    if (known.size === MAX_CACHED) known.clear();
    if (text.length <= MAX_VALUE_LENGTH) known.set(text, value);
    return value;
  };
}
