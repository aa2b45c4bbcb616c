import { createRequire } from "node:module";

/** For large CommonJS packages. `import` would first scan their source for names, on every thread. */
export const loadCommonJs: <Exports>(name: string) => Exports = createRequire(import.meta.url);
