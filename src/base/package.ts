import { readFileSync } from "node:fs";

const manifest: { name: string; version: string } = JSON.parse(
  readFileSync(new URL("../../package.json", import.meta.url), "utf8"),
);

export const TOOL_NAME = manifest.name;
export const TOOL_VERSION = manifest.version;
