/**
 * Whether a sweep is to try every case. In `npm test` it tries a seeded sample.
 * `npm run test:long` sets this, and runs the test files that import it.
 */
export const LONG = process.env.TEST_LONG === "1";

/** The number of cases to try, out of the `count` that the long run tries. */
export const fewer = (count) => (LONG ? count : Math.ceil(count / 5));

/** Options for a test that cannot be made small. */
export const LONG_ONLY = { skip: !LONG && "runs in `npm run test:long`" };
