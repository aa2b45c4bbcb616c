/**
 * Whether a sweep is to try every case. In `npm test` it tries a seeded sample.
 * `npm run test:long` sets this, and runs only the tests and suites that have `[long]` in their names.
 */
export const LONG = process.env.TEST_LONG === "1";

/** The number of cases to try, out of the `count` that the long run tries. */
export const fewer = (count) => (LONG ? count : Math.ceil(count / 5));

/** Options for a test that cannot be made small. */
export const LONG_ONLY = { skip: !LONG && "runs in `npm run test:long`" };
