// The `area` option: files or GeoJSON when a caller gives it, and the polygons themselves once they are read.
import { z } from "zod";
import type { SourceOptions } from "../../../storage/source.js";
import { isIntact } from "./create.js";
import type { Area } from "./stored.js";

const FORM = "expected the path or URL of a file, a GeoJSON object, or a list of those";
const source = z
  .custom<string | object>((value) => typeof value === "string" || (typeof value === "object" && value !== null), FORM)
  .refine((value) => value !== "", "the name of the file is empty")
  .refine((value) => value !== "-", "an area cannot be read from standard input");

export const givenAreaShape = {
  area: z.preprocess((given) => [given].flat(), z.array(source).min(1, FORM)).optional(),
};

export const storedAreaSchema = z
  .object({
    vertices: z.int(),
    bounds: z.tuple([z.number(), z.number(), z.number(), z.number()]),
    sha256: z.string(),
    polygons: z.string(),
  })
  .refine(isIntact);

/** Reads the area that the options name. The readers are loaded only if there is one. */
export async function loadArea(options: SourceOptions & { area?: (string | object)[] }): Promise<Area | undefined> {
  return options.area && (await import("./read.js")).readArea(options.area, options);
}
