/**
 * Runs `work` for every item, `count` at a time. After a failure, it starts no more calls, waits for the running ones,
 * and throws.
 */
export async function inLanes<Item>(
  items: readonly Item[],
  count: number,
  work: (item: Item) => Promise<unknown>,
): Promise<void> {
  let next = 0;
  const errors: unknown[] = [];
  async function lane(): Promise<void> {
    while (next < items.length && errors.length === 0) await work(items[next++]).catch((error) => errors.push(error));
  }
  await Promise.all(Array.from({ length: count }, lane));
  if (errors.length > 0) throw errors[0];
}
