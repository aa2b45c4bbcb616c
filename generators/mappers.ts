// Made-up mappers, and the tags that their editors would write.
import { type Random, times } from "./random.js";

export type Tag = [key: string, value: string];
type Script = keyof typeof SYLLABLES;

export interface Mapper {
  anonymous: boolean;
  uid: number;
  name: string;
  lat: number;
  lon: number;
  script: Script;
  editor: string;
  project: string[];
  version: number;
  edits: number;
  locale: string;
  imagery: string;
  source: string;
  comment: string;
}

const SYLLABLES = {
  latin: "ka ro be ad ing str as se ma nu de la vi on er wei ch to pa lu gen ou ti re mi sh el an ö é ł".split(" "),
  cyrillic: "до ро га зда ни е ул ица ис пра вле но ка ть".split(" "),
  japanese: [..."道路建物追加修正名前を店駅"],
};
const COMMON_WORDS =
  "added fixed updated buildings roads and the in of names address details path survey tags crossing from missing".split(
    " ",
  );
const AWKWARD = [" & ", ' "x" ', " -> ", " <3 ", "\n", " 🚲 ", " l'eau ", "\t"];
const COMMON_IMAGERY = [
  "Bing Maps Aerial",
  "Esri World Imagery",
  "Bing Maps Aerial;Esri World Imagery",
  "Mapbox Satellite",
  "OpenStreetMap (Standard)",
];
const COMMON_SOURCES = ["survey", "Bing", "local knowledge", "aerial imagery", "survey;aerial imagery", "gps"];
const LOCALES = "en-US en de fr en-GB es ru pl it ja pt-BR nl zh-CN cs sv id uk ko".split(" ");
const WARNINGS = [
  "crossing_ways:highway-highway",
  "crossing_ways:building-building",
  "outdated_tags:incomplete_tags",
  "almost_junction:highway-highway",
  "disconnected_way:highway",
  "close_nodes:vertices",
  "missing_tag:descriptive",
  "unsquare_way:building",
];

export class Population {
  private readonly words: Record<Script, string[]>;
  private readonly imagery: string[];
  private readonly sources: string[];
  private readonly quests: { type: string; comment: string }[];

  constructor(private readonly random: Random) {
    this.words = {
      latin: [...COMMON_WORDS, ...times(30000, () => this.word("latin"))],
      cyrillic: times(4000, () => this.word("cyrillic")),
      japanese: times(2000, () => this.word("japanese")),
    };
    this.imagery = [
      ...COMMON_IMAGERY,
      ...times(300, () => `${this.word("latin")} Orthophoto ${2010 + random.below(16)}`),
    ];
    this.sources = [...COMMON_SOURCES, ...times(2000, () => this.sentence("latin"))];
    this.quests = times(150, () => ({
      type: `Add${this.word("latin")}`,
      comment: `Specify ${this.sentence("latin")}`,
    }));
  }

  word(script: Script): string {
    return times(1 + this.random.below(4), () => this.random.any(SYLLABLES[script])).join("");
  }

  sentence(script: Script): string {
    const { random } = this;
    const word = (): string => random.popular(this.words[script]);
    return times(1 + random.skewed(14), word).join(" ") + (random.chance(0.03) ? random.any(AWKWARD) + word() : "");
  }

  mapper(year: number): Mapper {
    const { random } = this;
    const script = random.chance(0.88) ? "latin" : random.any(["cyrillic", "japanese"] as const);
    const editors =
      year < 2013 ? ["JOSM", "Potlatch"] : ["iD", "iD", "iD", "JOSM", year < 2018 ? "JOSM" : "StreetComplete"];
    const editor = year < 2009 ? "none" : random.any(editors);
    const hashtag = (): string => `#${random.popular(this.words.latin)}`;
    const project =
      year > 2014 && random.chance(0.15) ? [`#project-${random.below(20000)}`, ...times(random.below(4), hashtag)] : [];
    return {
      script,
      editor,
      project,
      anonymous: year < 2010 && random.chance(0.05),
      uid: 1 + random.below((year - 2004) ** 2 * 50000),
      name: this.word(script) + (random.chance(0.4) ? random.below(2000) : ""),
      lat: random.next() * 110 - 45,
      lon: random.next() * 300 - 150,
      version: random.skewed(6),
      edits: random.skewed(20000),
      locale: random.popular(LOCALES),
      imagery: random.popular(this.imagery),
      source: random.popular(this.sources),
      comment: this.sentence(script),
    };
  }

  tags(mapper: Mapper, year: number): Tag[] {
    const { random } = this;
    if (mapper.editor === "none") return [];
    if (mapper.project.length === 0 && random.chance(0.6)) mapper.comment = this.sentence(mapper.script);
    const sometimes = (probability: number, make: () => Tag): Tag[] => (random.chance(probability) ? [make()] : []);
    const comment: Tag = ["comment", [...mapper.project, mapper.comment].join(" ")];
    const hashtags: Tag[] = mapper.project.length > 0 ? [["hashtags", mapper.project.join(";")]] : [];
    const release = `${year - 2000}.${mapper.version}`;

    if (mapper.editor === "Potlatch") return [...sometimes(0.5, () => comment), ["created_by", `Potlatch ${release}`]];
    if (mapper.editor === "StreetComplete") {
      const quest = random.popular(this.quests);
      return [
        ["StreetComplete:quest_type", quest.type],
        ["comment", quest.comment],
        ["created_by", `StreetComplete ${release}`],
        ["locale", mapper.locale],
        ["source", "survey"],
      ];
    }
    if (mapper.editor === "JOSM") {
      const editor = `JOSM/1.5 (${(year - 2007) * 1000 + mapper.version} ${mapper.locale})`;
      return [
        ...sometimes(0.01, () => ["bot", "yes"]),
        comment,
        ["created_by", editor],
        ...hashtags,
        ["source", mapper.source],
      ];
    }
    const validation = (prefix: string): Tag[] =>
      year > 2018 ? sometimes(0.15, () => [`${prefix}:${random.popular(WARNINGS)}`, String(1 + random.skewed(9))]) : [];
    return [
      ["changesets_count", String(++mapper.edits)],
      comment,
      ["created_by", `iD 2.${release}`],
      ...hashtags,
      ["host", "https://www.openstreetmap.org/edit"],
      ["imagery_used", mapper.imagery],
      ["locale", mapper.locale],
      ...validation("resolved"),
      ...sometimes(0.04, () => ["review_requested", "yes"]),
      ...sometimes(0.2, () => ["source", mapper.source]),
      ...validation("warnings"),
    ];
  }
}
