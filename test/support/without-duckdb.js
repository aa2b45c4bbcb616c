// Loaded before the command, to make it seem that DuckDB was never installed.
import Module from "node:module";

const resolveFilename = Module._resolveFilename;
Module._resolveFilename = function (name, ...rest) {
  return resolveFilename.call(this, name.replace("@duckdb/", "@absent/"), ...rest);
};
