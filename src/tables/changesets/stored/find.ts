// Detects whether an input is a dataset.
import { dirname, extname } from "node:path";
import { hasCode } from "../../../base/errors.js";
import { isDataFilePath, MANIFEST_FILE } from "../../../dataset/layout.js";
import { parseManifest } from "../../../dataset/manifest.js";
import { type LocateOptions, locateSources } from "../../../storage/locate.js";
import { withSourceStore } from "../../../storage/open-store.js";
import { hasScheme, isUrl, redactLocation } from "../../../storage/source.js";

const NAMED_AS_DUMP = /\.(osm|xml|bz2|gz|orc)$/i;

/** Returns the dataset's location, if the only input is a dataset's manifest, folder or prefix in a bucket. */
export async function findDataset(locations: readonly string[], options: LocateOptions): Promise<string | undefined> {
  const [location] = locations;
  if (!mayBeDataset(locations)) return undefined;
  if (redactLocation(location).split(/[/\\]/).at(-1) === MANIFEST_FILE)
    return isUrl(location) ? location : dirname(location);
  const manifest = isUrl(location) ? undefined : await manifestAt(location, options);
  return manifest && !(await hasOnlyDumps(location, manifest, options)) ? location : undefined;
}

/**
 * Any other URL is first read as a dump, because some URLs work only once. If that fails, this returns the URL if it is
 * a dataset, and otherwise throws the error again.
 */
export async function webDatasetAfter(
  error: unknown,
  locations: readonly string[],
  options: LocateOptions,
): Promise<string> {
  const [location] = locations;
  const isCandidate = hasCode(error, "input") && mayBeDataset(locations) && isUrl(location);
  const manifest = isCandidate
    ? await manifestAt(location, { ...options, retries: 0 }).catch(() => undefined)
    : undefined;
  // Some servers answer every path with the same page.
  if (/^\s*{/.test(manifest?.toString("utf8", 0, 20) ?? "")) return location;
  throw error;
}

function mayBeDataset(locations: readonly string[]): boolean {
  return locations.length === 1 && !(hasScheme(locations[0]) && NAMED_AS_DUMP.test(redactLocation(locations[0])));
}

function manifestAt(location: string, options: LocateOptions): Promise<Buffer | undefined> {
  return withSourceStore(location, options, (store) => store.readWhole(MANIFEST_FILE)).catch((error) =>
    hasCode(error, "unavailable") ? Promise.reject(error) : undefined,
  );
}

/** A folder of dumps may also be the output, whose files are then left out. */
async function hasOnlyDumps(folder: string, manifest: Buffer, options: LocateOptions): Promise<boolean> {
  const sources = await locateSources([folder], { ...options, onWarning: undefined }).catch(() => []);
  const names = sources.map(({ label }) => label.replace(/.*[/\\]/s, ""));
  const extension = inputExtensionIn(manifest);
  return !names.some(isDataFilePath) && names.some((name) => NAMED_AS_DUMP.test(name) || extname(name) === extension);
}

/** A dump can have any name, and Hive's files have no extension. The last input shows what to expect. */
function inputExtensionIn(manifest: Buffer): string {
  try {
    return extname(parseManifest(manifest.toString(), MANIFEST_FILE).source.name);
  } catch {
    return "";
  }
}
