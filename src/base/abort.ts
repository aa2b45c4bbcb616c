import { setMaxListeners } from "node:events";

/** A signal that follows several others until it is released. `AbortSignal.any` needs Node 20.3, and has no release. */
export function anySignal(...signals: (AbortSignal | undefined)[]): { signal: AbortSignal; release(): void } {
  const any = new AbortController();
  const given = signals.filter((signal) => signal !== undefined);
  const follow = (): void => any.abort(given.find(({ aborted }) => aborted)?.reason);
  // Many requests listen concurrently, which Node would report as a memory leak.
  setMaxListeners(0, any.signal, ...given);
  for (const signal of given) signal.addEventListener("abort", follow);
  if (given.some(({ aborted }) => aborted)) follow();
  const release = (): void => {
    for (const signal of given) signal.removeEventListener("abort", follow);
  };
  return { signal: any.signal, release };
}
