export interface Problem {
  /** The path, relative to the dataset's folder. */
  file: string;
  problem: string;
}
