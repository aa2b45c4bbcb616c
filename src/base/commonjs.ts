import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/** For large CommonJS packages. `import` would first scan their source for names, on every thread. */
export const loadCommonJs: <Exports>(name: string) => Exports = require;

/** The path of the file that `loadCommonJs` would load. */
export const resolveCommonJs: (name: string) => string = require.resolve;
