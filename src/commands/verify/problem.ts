export interface Problem {
  /** From the dataset's folder. */
  file: string;
  problem: string;
}
