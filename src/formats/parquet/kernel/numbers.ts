export function valueAt<T>(values: u32, index: u32): T {
  return load<T>(values + index * <u32>sizeof<T>());
}

/** Moves the values whose byte in `present` is one to the front, and returns their count. */
export function compact<T>(values: u32, present: u32, count: u32): u32 {
  let kept: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    store<T>(values + kept * <u32>sizeof<T>(), valueAt<T>(values, index));
    kept += load<u8>(present + index);
  }
  return kept;
}

// A float's `min` and `max` are slow, so they are called only where a plain comparison leaves doubt.

export function least<T>(values: u32, count: u32): T {
  let found = load<T>(values);
  for (let index: u32 = 1; index < count; index++) {
    if (!(valueAt<T>(values, index) >= found)) found = min<T>(found, valueAt<T>(values, index));
  }
  return found;
}

/** Writes the least value, then the greatest. */
export function writeBounds<T>(values: u32, count: u32, out: u32): void {
  let low = load<T>(values);
  let high = low;
  for (let index: u32 = 1; index < count; index++) {
    const value = valueAt<T>(values, index);
    if (value >= low && value <= high) continue;
    low = min<T>(low, value);
    high = max<T>(high, value);
  }
  store<T>(out, low);
  store<T>(out + <u32>sizeof<T>(), high);
}
