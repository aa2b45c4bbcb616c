import { amend } from "../base/errors.js";
import type { Manifest } from "../dataset/manifest.js";
import { redactLocation } from "../storage/source.js";
import { DERIVATIONS, RULES } from "../tables/changesets/derived/rules.js";
import { storedOptions } from "../tables/changesets/options.js";
import { missingColumnOf } from "./duckdb.js";

/** If a query names a derived column that the dataset lacks, this adds the command that derives it. */
export function withDeriveHint(error: unknown, location: string, manifest: Manifest): unknown {
  const column = missingColumnOf(error)?.toLowerCase();
  const rule = DERIVATIONS.find((each) => RULES[each].fields.some(({ name }) => name === column));
  if (!rule || manifest.table !== "changesets") return error;
  const { derive = [], keepUser, discussions, geometry } = storedOptions(manifest.options);
  if (derive.includes(rule)) return error;
  const flags = [keepUser && "--keep-user", discussions && "--discussions", geometry && "--geometry"].filter(Boolean);
  const command = [
    "osm-changesets convert",
    quoted(redactLocation(location)),
    "NEW_FOLDER --derive",
    [...derive, rule].join(),
    ...flags,
  ];
  return amend(error, () => ({ advice: `${column} is a derived column. To add it, run: ${command.join(" ")}` }));
}

/** One argument for the user's shell. */
function quoted(path: string): string {
  if (/^[\w./:=@-]+$/.test(path)) return path;
  return process.platform === "win32" ? `"${path}"` : `'${path.replaceAll("'", "'\\''")}'`;
}
