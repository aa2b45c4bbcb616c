// A dataset's attribution. It comes from the input, because other sites publish the same XML under their own terms.
import { abbreviate } from "../../../base/text.js";
import { OSM_ATTRIBUTION } from "../../../dataset/manifest.js";

const OSM_OWNER = /^(© ?)?OpenStreetMap( and)?( contributors)?\.?$/i;
const ODBL = /^(https?:\/\/(www\.)?opendatacommons\.org\/licenses\/odbl(\/1[-.]0)?\/?|ODbL([- ]1\.0)?)$/i;
const MAX_VALUE_LENGTH = 2000;
/** The manifest is read by every command, so it must stay small. */
const MAX_CREDITS = 100;

/** The sentence for one input. Undefined if its root names no owner and no licence. */
export function creditOf(root: Record<string, string> = {}): string | undefined {
  const [copyright, license, link] = [root.copyright, root.license, root.attribution].map((value = "") =>
    abbreviate(value.trim().replace(/\s+/g, " "), MAX_VALUE_LENGTH),
  );
  if (!copyright && !license) return undefined;
  if ((!copyright || OSM_OWNER.test(copyright)) && (!license || ODBL.test(license))) return OSM_ATTRIBUTION;
  const parts = { Copyright: copyright, License: license, Attribution: link };
  return Object.entries(parts)
    .flatMap(([name, value]) => (value ? [`${name}: ${value}`] : []))
    .join("; ");
}

/**
 * A line for each different credit, in the order of the inputs. Tools such as Osmosis drop the root's attributes, so
 * an input without them is assumed to have the same source as the others. If no input has them, it is OpenStreetMap.
 */
export function attributionOf(credits: ReadonlySet<string>): string {
  const lines = [...credits].slice(0, MAX_CREDITS);
  if (credits.size > MAX_CREDITS) lines.push(`and ${credits.size - MAX_CREDITS} more`);
  return lines.join("\n") || OSM_ATTRIBUTION;
}
