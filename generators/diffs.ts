// Generates osmChange files in the planet's layout and with roughly its mix of elements.
// The same seed gives the same bytes. Every name and position is made up.
import { instant } from "./dump.js";
import { Random, times } from "./random.js";

const TYPES = ["node", "way", "relation"] as const;

export interface GeneratedElement {
  type: (typeof TYPES)[number];
  block: "create" | "modify" | "delete";
  id: number;
  version: number;
  changeset: number;
  uid: number;
  /** In seconds. */
  time: number;
  position?: [lat: number, lon: number];
  tags: [key: string, value: string][];
  /** A way's nodes, or a relation's ways. */
  refs: number[];
}

const BUILDING: GeneratedElement["tags"] = [["building", "yes"]];
const ROAD: GeneratedElement["tags"] = [
  ["highway", "residential"],
  ["surface", "unpaved"],
];
const OTHER_TAGS: GeneratedElement["tags"] = [
  ["name", "Straße & Söhne 東"],
  ["source", "survey;aerial imagery"],
  ["addr:housenumber", "12"],
  ["natural", "tree"],
  ["amenity", "cafe"],
  ["landuse", "farmland"],
  ["waterway", "stream"],
  ["shop", "no"],
  ["area", "yes"],
];

/** Makes uploads. No two of its elements have the same id. */
export class UploadMaker {
  readonly random: Random;
  private nextId: number;

  constructor(seed: number, firstId = 12_000_000_000) {
    this.random = new Random(seed);
    this.nextId = firstId;
  }

  /** Buildings, roads and other changes around one place. It has at least `size` elements. */
  upload(changeset: number, time: number, size: number): GeneratedElement[] {
    const { random } = this;
    const uid = 1 + (changeset % 7001) * 2003;
    const [lat, lon] = [random.next() * 120 - 55, random.next() * 340 - 170];
    const elements: GeneratedElement[] = [];
    const add = (
      type: GeneratedElement["type"],
      block: GeneratedElement["block"],
      tags: GeneratedElement["tags"] = [],
      refs: number[] = [],
    ): number => {
      const [id, version] = [this.nextId++, block === "create" ? 1 : 2 + random.skewed(20)];
      const near = (degrees: number): number => Math.round((degrees + random.next() / 500) * 1e7) / 1e7;
      const position: GeneratedElement["position"] = type === "node" ? [near(lat), near(lon)] : undefined;
      elements.push({ type, block, id, version, changeset, uid, time, position, tags, refs });
      return id;
    };
    const someTags = (share: number): GeneratedElement["tags"] => OTHER_TAGS.filter(() => random.chance(share));
    const oldIds = (most: number): number[] => times(2 + random.skewed(most), () => 1 + random.below(1e10));
    const roadNode = (): number =>
      random.chance(0.1) ? 1 + random.below(1e10) : add("node", random.chance(0.15) ? "modify" : "create");
    while (elements.length < size) {
      const kind = random.next();
      if (kind < 0.16) {
        const corners = times(4, () => add("node", "create"));
        add("way", "create", [...BUILDING, ...someTags(0.05)], [...corners, corners[0]]);
      } else if (kind < 0.22) add("way", "create", [...ROAD, ...someTags(0.1)], times(2 + random.skewed(60), roadNode));
      else if (kind < 0.37) add("way", "modify", [...random.any([BUILDING, ROAD]), ...someTags(0.3)], oldIds(90));
      else if (kind < 0.38) add("relation", random.any(["create", "modify"]), someTags(0.5), oldIds(900));
      else if (kind < 0.58) add(random.popular(TYPES), "delete");
      else add("node", random.any(["create", "modify", "modify"]), random.chance(0.3) ? someTags(0.3) : []);
    }
    return elements;
  }
}

/** About `count` elements, in uploads that are spread evenly over the seconds after `start`. */
export function* generateUploads(count: number, start: number, seconds: number): Generator<GeneratedElement[]> {
  const maker = new UploadMaker(start, 12_000_000_000 + (start % 1_000_000) * 1000);
  for (let made = 0; made < count; ) {
    const time = start + 1 + Math.floor((made / count) * (seconds - 1));
    // The planet opens a changeset about every two seconds.
    const changeset = Math.floor(time / 2) - 720_000_000 - maker.random.skewed(30);
    const upload = maker.upload(changeset, time, 1 + maker.random.skewed(500));
    made += upload.length;
    yield upload;
  }
}

/** Sorts by type, as the planet's files do. It calls `uploads` once for each type, so a day need not fit in memory. */
export function* osmChangeOf(uploads: () => Iterable<GeneratedElement[]>): Generator<string> {
  yield `<?xml version='1.0' encoding='UTF-8'?>\n<osmChange version="0.6" generator="osm-changesets tests">\n`;
  let block: string | undefined;
  for (const type of TYPES)
    for (const upload of uploads())
      for (const element of upload) {
        if (element.type !== type) continue;
        if (element.block !== block) yield `${block ? `  </${block}>\n` : ""}  <${element.block}>\n`;
        block = element.block;
        yield elementXml(element);
      }
  yield `${block ? `  </${block}>\n` : ""}</osmChange>\n`;
}

function elementXml({ type, id, version, changeset, uid, time, position, tags, refs }: GeneratedElement): string {
  const place = position ? ` lat="${position[0].toFixed(7)}" lon="${position[1].toFixed(7)}"` : "";
  const start = `    <${type} id="${id}" version="${version}" timestamp="${instant(time)}" uid="${uid}" user="mapper${uid}" changeset="${changeset}"${place}`;
  const children = [
    ...refs.map((ref) => (type === "way" ? `<nd ref="${ref}"/>` : `<member type="way" ref="${ref}" role="outer"/>`)),
    ...tags.map(([key, value]) => `<tag k="${key}" v="${value.replaceAll("&", "&amp;")}"/>`),
  ];
  if (children.length === 0) return `${start}/>\n`;
  return `${start}>\n${children.map((child) => `      ${child}\n`).join("")}    </${type}>\n`;
}

/** A state file as Osmosis writes it. */
export function diffStateOf(sequence: number, time: number): string {
  return `#Generated\nsequenceNumber=${sequence}\ntimestamp=${instant(time).replaceAll(":", "\\:")}\n`;
}
