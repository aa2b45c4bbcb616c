/** A reason to read an input whole. Its message is shown to the user in a warning. */
export class Obstacle extends Error {}

export const NOT_SORTED = "the changesets are not sorted by creation time";
