/**
 * Whether a sweep is to try every case. In `npm test` it tries a seeded sample.
 * `npm run test:long` sets this, and runs the test files that import it.
 */
export const LONG = process.env.TEST_LONG === "1";
