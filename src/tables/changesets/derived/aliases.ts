// The standard names of editors and imagery layers, each with its other spellings. A change here needs a new
// RULES_VERSION.

type Aliases = Record<string, string[]>;

export const EDITOR_ALIASES: Aliases = {
  "MAPS.ME": [],
  OsmAnd: ["OsmAnd+", "OsmAnd~", "OsmAnd Maps"],
  Rapid: [],
};

// Most other spellings of a layer are its id in the Editor Layer Index, which MapComplete and iD 2.18 write.
export const WORLD_LAYER_ALIASES: Aliases = {
  Bing: ["Bing aerial", "Bing aerial imagery", "Bing Maps Aerial"],
  CyclOSM: [],
  "DigitalGlobe Premium Imagery": ["DigitalGlobe-Premium"],
  "DigitalGlobe Standard Imagery": ["DigitalGlobe-Standard"],
  "Esri World Imagery": [],
  "Esri World Imagery (Clarity) Beta": ["EsriWorldImageryClarity"],
  "Mapbox Satellite": ["Mapbox"],
  "Maxar Premium Imagery": ["Maxar-Premium", "Maxar Premium Imagery (Beta)", "Maxar Premium Aerial"],
  "Maxar Standard Imagery": ["Maxar-Standard", "Maxar Standard Imagery (Beta)"],
  "OpenAerialMap Mosaic": ["OpenAerialMap Mosaic, by Kontur.io"],
  "OpenStreetMap (French Style)": ["osmfr"],
  "OpenStreetMap (HOT Style)": ["HDM_HOT"],
  "OpenStreetMap (Standard)": [
    "osm",
    "MAPNIK",
    "OpenStreetMap",
    "OpenStreetMap (Mapnik)",
    "OpenStreetMap Carto (Standard)",
  ],
  "OpenStreetMap GPS traces": ["osm-gps"],
  "Stamen Terrain": ["stamen-terrain-background"],
  "Thunderforest Landscape": ["tf-landscape"],
  "Thunderforest OpenCycleMap": ["tf-cycle", "OpenCycleMap"],
  ".gpx data file": ["Local GPX"],
};

export const REGIONAL_LAYER_ALIASES: Aliases = {
  "basemap.at Orthofoto": [],
  "Bavaria (80 cm)": [],
  "BD Carthage": ["route500hydro"],
  "BDOrtho IGN": ["fr.ign.bdortho"],
  "Catastro Spain": [],
  "CIRB/CIBG most recent aerial imagery": ["UrbISOrtho"],
  "Czechia CUZK orthophoto": ["CzechCUZKorthophoto"],
  "DCS NSW Imagery": ["NSW_LPI_Imagery", "LPI NSW Imagery"],
  "dgu.hr: Croatia 2019-2020 aerial imagery": ["dgu-dof-2019-2020"],
  "Digitaal Vlaanderen 2013-2015 aerial imagery 10cm": [
    "AGIV10cm",
    "DV_OrthoPhoto_20132015_10cm",
    "AIV Flanders 2013-2015 aerial imagery 10cm",
  ],
  "Digitaal Vlaanderen GRB": ["DV_GRB", "AGIVFlandersGRB", "AIV Flanders GRB"],
  "Digitaal Vlaanderen most recent aerial imagery": [
    "AGIV",
    "DV_OrthoPhoto",
    "Belgium AGIV Orthophoto Flanders",
    "AIV Flanders most recent aerial imagery",
  ],
  "Freemap.sk Hiking": [],
  "Geoportal 2: Orthophotomap (aerial image)": ["Geoportal2-PL-aerial_image", "Geoportal2-PL-aerial_image_WMTS"],
  "Geoportal 2: PRNG (geo names)": ["Geoportal2-PL-prng"],
  "GRAFCAN OrtoExpress Urbana - Canary Islands": ["GRAFCAN-Canary_Islands"],
  "GURS: Slovenia orthophoto 25cm (DOF025)": ["GURS-DOF025"],
  "Hesse DOP20": ["Hessen-DOP20"],
  "ICGC - Ortofoto de Catalunya 1:2.500 vigent": ["ICGC-orto25c"],
  "Japan GSI airphoto Imagery": ["gsi.go.jp_airphoto"],
  "Japan GSI seamlessphoto Imagery": ["gsi.go.jp_seamlessphoto"],
  "Japan GSI Standard Map": ["gsi.go.jp_std_map"],
  "Lantmäteriet Topographic Map": ["lantmateriet-topowebb"],
  "Latest available ortho geoportail.lu": ["lu.geoportail.opendata.ortholatest"],
  "LINZ NZ Aerial Imagery": [],
  "Lithuania - NŽT ORT10LT": ["ORT10LT"],
  "Maa-amet Ortho (WMS)": ["Maaamet-Estonia_Ortho"],
  "Metropole Ruhr: Luftbilder (10 cm)": ["Metropole_Ruhr_RVR-DOP10"],
  "MML Background Map": ["mml-tausta"],
  "MML Orthophoto": ["mml-orto"],
  "MML Topographic Map": ["mml-topo"],
  "National Agriculture Imagery Program": ["USDA-NAIP"],
  "Norway Orthophoto": ["geovekst-nib"],
  "NRW Orthophoto (RGB)": ["nrw_ortho_wms"],
  "NRW vDOP": ["nrw_vdop_wms"],
  "Ortofotomozaika SR": ["ortofotomozaika-sr-1"],
  "Orthophoto (2016–2018), 1:5000, Latvia": ["LV_ORTOFOTO_C6"],
  "PDOK aerial imagery Beeldmateriaal.nl 8cm (WMTS) latest": ["Actueel_orthoHR_WMTS"],
  "PDOK aerial imagery Beeldmateriaal.nl 25cm latest": [
    "Actueel_ortho25_WMS",
    "PDOK aerial imagery Beeldmateriaal.nl 25cm latest TMS",
  ],
  "PNOA Spain": ["PNOA-Spain-TMS"],
  "Saxony historical aerial imagery 2005": ["GEOSN-DOP-2005"],
  "Saxony historical aerial imagery 2012-2014": ["GEOSN-DOP-2012_2014"],
  "Saxony latest aerial imagery": ["GEOSN-DOP-RGB"],
  "SDFI Aerial Imagery": ["SDFE aerial imagery", "Geodatastyrelsen_Denmark"],
  "South Africa CD:NGI Aerial": ["South_Africa-CD_NGI-Aerial"],
  "SPW(allonie) most recent aerial imagery": ["SPW_ORTHO_LAST"],
  "swisstopo SWISSIMAGE": [],
  "TIGER Roads 2019": ["US-TIGER-Roads-2019"],
  "TIGER Roads 2020": ["US-TIGER-Roads-2020"],
  "UrbIS-Ortho 2020": [],
  "USGS Topographic Maps": ["USGS-Scanned_Topographic"],
};

/**
 * Finds the standard name for a spelling, if the table has it. Case, spaces, hyphens, underscores and brackets do not
 * matter.
 */
export function nameFinder(aliases: Aliases): (spelling: string) => string | undefined {
  const keyOf = (spelling: string): string => spelling.toLowerCase().replace(/[\s_()-]/g, "");
  const names = new Map(
    Object.entries(aliases).flatMap(([name, others]) => [name, ...others].map((each) => [keyOf(each), name] as const)),
  );
  return (spelling) => names.get(keyOf(spelling));
}
