// Each name, with its other spellings. Case does not matter. A change here needs a new RULES_VERSION.

export const EDITOR_ALIASES: Record<string, string[]> = {
  OsmAnd: ["OsmAnd+", "OsmAnd~", "OsmAnd Maps"],
  Rapid: ["RapiD"],
};

export const IMAGERY_ALIASES: Record<string, string[]> = {
  Bing: ["Bing aerial", "Bing aerial imagery", "Bing Maps Aerial"],
  "Esri World Imagery": ["EsriWorldImagery"],
  "Mapbox Satellite": ["Mapbox"],
  "OpenStreetMap (Standard)": ["MAPNIK"],
};

/** Gives the name for a spelling, which is the spelling itself unless the table has it. */
export function namer(aliases: Record<string, string[]>): (spelling: string) => string {
  const names = new Map(
    Object.entries(aliases).flatMap(([name, others]) =>
      [name, ...others].map((each) => [each.toLowerCase(), name] as const),
    ),
  );
  return (spelling) => names.get(spelling.toLowerCase()) ?? spelling;
}
