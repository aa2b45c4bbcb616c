// The ranges of feed files that a dataset lacks, as its manifest lists them.
import type { Gap, Replication } from "./manifest.js";

export function wasApplied(replication: Replication | undefined, sequence: number): boolean {
  if (!replication || sequence < replication.firstSequence || sequence > replication.sequence) return false;
  return !replication.gaps.some(({ from, to }) => from <= sequence && sequence <= to);
}

export function withoutRange(gaps: readonly Gap[], { from, to }: Gap): Gap[] {
  return gaps
    .flatMap((gap) => [
      { from: gap.from, to: Math.min(gap.to, from - 1) },
      { from: Math.max(gap.from, to + 1), to: gap.to },
    ])
    .filter((gap) => gap.from <= gap.to);
}

/** Keeps the gaps in order, and joins those that touch. */
export function withRange(gaps: readonly Gap[], range: Gap): Gap[] {
  const joined: Gap[] = [];
  for (const gap of [...gaps, range].sort((a, b) => a.from - b.from)) {
    const last = joined.at(-1);
    if (last && gap.from <= last.to + 1) last.to = Math.max(last.to, gap.to);
    else joined.push({ ...gap });
  }
  return joined;
}

export function describeGap({ from, to }: Gap): string {
  return from === to ? String(from) : `${from} to ${to}`;
}
