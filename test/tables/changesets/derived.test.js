import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { borders, iso1A2Code } from "@rapideditor/country-coder";
import fc from "fast-check";
import { changesetXml, DUMP_TIME, escapeXml } from "#generators/dump.js";
import { mergeShards } from "../../../dist/commands/merge-shards.js";
import { update } from "../../../dist/commands/update/update.js";
import { convert, readChangesets, sync } from "../../../dist/index.js";
import {
  EDITOR_ALIASES,
  REGIONAL_LAYER_ALIASES,
  WORLD_LAYER_ALIASES,
} from "../../../dist/tables/changesets/derived/aliases.js";
import { countryCodes, countryOfBox } from "../../../dist/tables/changesets/derived/country.js";
import { editorOf } from "../../../dist/tables/changesets/derived/editor.js";
import { hashtagsOf } from "../../../dist/tables/changesets/derived/hashtags.js";
import { imageryOf } from "../../../dist/tables/changesets/derived/imagery.js";
import { RULES_VERSION } from "../../../dist/tables/changesets/derived/rules.js";
import { expectCurrentRules, storedOptions } from "../../../dist/tables/changesets/options.js";
import { changeset, osm, SEEDED } from "../../support/changesets.js";
import {
  converted,
  editManifest,
  manifestOf,
  projectPath,
  refuse,
  SAMPLE,
  sha256,
  snapshot,
  succeed,
  tempFile,
  tempPath,
} from "../../support/cli.js";
import { columnTypes, readIds, readRows } from "../../support/duckdb.js";
import { FIRST, feedFiles, writeFeed } from "../../support/feed.js";
import { fewer, LONG } from "../../support/long.js";
import { SAMPLE_CHANGESETS } from "../../support/sample.js";
import { rowsAt, serveSite, timeAt } from "../../support/site.js";

const COLUMNS = ["editor", "editor_version", "hashtag_list", "imagery", "country"];
const derivedOf = (row) => COLUMNS.map((name) => row[name]);
const [BERLIN, VIENNA, PARIS] = [
  [13.4, 52.5],
  [16.4, 48.2],
  [2.3, 48.9],
];

function record(id, tags, [west, south, east = west, north = south] = []) {
  const box = west === undefined ? "" : `min_lon="${west}" min_lat="${south}" max_lon="${east}" max_lat="${north}"`;
  const children = Object.entries(tags).map(([key, value]) => `<tag k="${key}" v="${escapeXml(value)}"/>`);
  return changeset(id, box, children.join(""));
}

async function read(input, options) {
  const rows = [];
  for await (const row of readChangesets(input, options)) rows.push(row);
  return rows;
}

describe("the rules", () => {
  it("name the editor", () => {
    for (const [createdBy, name, version] of [
      ["JOSM", "JOSM", null],
      ["JOSM/1.5 (UNKNOWN en_GB)", "JOSM", null],
      ["JOSM/1.5 (19253 Debian de) Linux", "JOSM", "19253"],
      ["reverter_plugin/36000; JOSM/1.5 (18822 fr)", "JOSM", "18822"],
      ["JOSMine 2", "JOSMine", "2"],
      ["iD 2.30.4-dev", "iD", "2.30.4-dev"],
      ["Potlatch 1.2e (live en)", "Potlatch", "1.2e"],
      ["Go Map!! 4.1", "Go Map!!", "4.1"],
      ["Level0 v1.3", "Level0", "1.3"],
      ["upload.py v. 2", "upload.py", "2"],
      ["osmapi/4.0.0", "osmapi", "4.0.0"],
      ["Organic Maps ios 2024.01.09-5", "Organic Maps", "2024.01.09-5"],
      ["OpenMaps for iOS", "OpenMaps", null],
      ["OSMiOS 1.0", "OSMiOS", "1.0"],
      ["OsmAnd~ 4.6.2", "OsmAnd", "4.6.2"],
      ["RapiD 1.1.4", "Rapid", "1.1.4"],
      ["StreetComplete_ee 57.1", "StreetComplete_ee", "57.1"],
      ["Fixer9", "Fixer9", null],
      ["https://me:secret@Tool.example:8080/2/edit?a=b 1.1", "tool.example", "1.1"],
      ["ftp://me:secret@tool.example/edit", "tool.example", null],
      ["tool.example:81/edit/SECRET 1.1", "tool.example", "1.1"],
      ["Tool 2?key=SECRET", "Tool", "2"],
      ["bulk_upload.py/22614 Python/2.7", "bulk_upload.py", "22614"],
      ["upload.py/v2", "upload.py", "2"],
      ["; first 1;second 2", "first", "1"],
      ["constructor", "constructor", null],
      [" ; ", null, null],
      ["iD-fork (iD 1.9.6)", "iD-fork", null],
      ["Quest (osmapi/0.2.23)", "Quest", null],
      ["Social Map(1.2.0) iOS 10.1.1", "Social Map", "1.2.0"],
      ["Editor for OpenStreetMap (10.2)", "Editor for OpenStreetMap", "10.2"],
      ["Vespucci (F-Droid; arm) 0.9-fdroid", "Vespucci", "0.9-fdroid"],
      ["[bot] Fixer (64 bit) version 3", "Fixer", "3"],
      ["Merkaartor  (de", "Merkaartor", null],
      ["walks.example-0.1", "walks.example", "0.1"],
      ["fixer_v2", "fixer", "2"],
      ["fixer@1.2.3", "fixer", "1.2.3"],
      ["covid-19", "covid-19", null],
      ["Pump Map for Android/iOS", "Pump Map", null],
      ["Pump Map - iPhone, iPad and Android app v1.2", "Pump Map", "1.2"],
      ["Android", "Android", null],
      ["https://github.com/owner/osm-tool", "osm-tool", null],
      ["https://www.GitHub.com/owner/osm-tool.git 1.1", "osm-tool", "1.1"],
      ["codeberg.org/owner/osm-tool/src/main?token=SECRET v2", "osm-tool", "2"],
      ["https://owner.github.io/osm-tool/#map", "osm-tool", null],
      ["https://github.com/owner", "github.com", null],
      ["Hydrants / http://library.example v0.3", "Hydrants", null],
      ["Refill North / South", "Refill North / South", null],
      ["reverter_plugin/36000", "JOSM", null],
      ["https://raw.githubusercontent.com/owner/osm-tool/main/run.py", "osm-tool", null],
      ["https://owner.github.io/index.html", "owner.github.io", null],
      ["Pump Map（测试） 1.0", "Pump Map", "1.0"],
      ["Pump Map for Mac", "Pump Map", null],
      ["Maps at Home (AT) v1.0", "Maps at Home", "1.0"],
      ["Pump Map by @pumps", "Pump Map", null],
      ["Pump Map (made by @pump_fan) 1.0", "Pump Map", "1.0"],
      ["Pump Map - @pumps@social.example", "Pump Map", null],
      ["Pump Map; @pumps", "Pump Map", null],
      ["Pump Map by @müller", "Pump Map", null],
      ["@pumps", null, null],
      ["fixer git+https://code.example/owner/fixer", "fixer", null],
      ["fixer git+ssh://git@code.example/owner/fixer", "fixer", null],
      ["git+https://github.com/owner/osm-tool.git", "osm-tool", null],
      ["fixer +https://tool.example", "fixer", null],
      ["fixer <https://tool.example>", "fixer", null],
      ["Pumps.Example.org 1.0", "pumps.example.org", "1.0"],
      ["Pumps.Example.travel", "pumps.example.travel", null],
      ["WWW.Pumps.de/", "pumps.de", null],
      ["https://www.Pumps.de/", "pumps.de", null],
      ["https://maps.me", "MAPS.ME", null],
      ["FixRoads.py", "FixRoads.py", null],
      ["OsmKit.NET 2", "OsmKit.NET", "2"],
    ])
      assert.deepEqual(editorOf(createdBy), { name, version }, createdBy);
  });

  it("let no part of an e-mail address through", () => {
    const addresses = ["PRIVATE@PRIVATE.example", "77777@77777.com", "PRIVATE-7.7777@PRIVATE.example"];
    const encoded = ["%40", "%2540", "&#64;", "\uff20", "\ufe6b"];
    const disguised = [" at ", "[at]", " (AT) ", "{at}", "_at_", "-at-", " @ ", "(@)"];
    for (const at of [...encoded, ...disguised]) addresses.push(`PRIVATE${at}PRIVATE.example`);
    addresses.push("PRIVATE at PRIVATE dot example", "PRIVATE [at] PRIVATE [dot] example", "PRIVATE@7.7777.example");
    for (const address of [...addresses, "PRIVATE.org/7@PRIVATE.example"]) {
      for (const form of ["%", "% 1.0", "mailto:%", "A Name <%>", "A Name (%)", "Bot by %", "Bot/%", "%;iD 2"])
        assert.deepEqual(editorOf(form.replace("%", address)), { name: null, version: null }, form);
      for (const form of [
        "A Name;%",
        "A Name (a town) ; %",
        "A Name https://t.example/ %",
        "A Name;https://t.example/;%",
      ])
        assert.deepEqual(editorOf(form.replace("%", address)), { name: null, version: null }, form);
      for (const form of ["Bot (%) 1.0", "Bot 1.0 %", "Bot/1.0 (+%)", "Bot 1.0;%", "[%] Bot 1.0"])
        assert.deepEqual(editorOf(form.replace("%", address)), { name: "Bot", version: "1.0" }, form);
      for (const form of ["JOSM (%)", "Bot 1.0,%", "https://github.com/a/%", "https://t.example/?by=%", "Bot (1.0-%)"])
        assert.doesNotMatch(JSON.stringify(editorOf(form.replace("%", address))), /PRIVATE(?!\.org")|7777|@/i, form);
      assert.deepEqual(imageryOf(`Drone photos by ${address};Bing`), ["Custom", "Bing"]);
    }
    assert.deepEqual(hashtagsOf("roads;PRIVATE.name@mail.example;PRIVATE (at) mail.example", ""), ["roads"]);
  });

  it("drop the stub at the end of a value that was cut at 255 characters", () => {
    const ending = (text, length = 255, filler = "1") => `${filler.repeat(length - text.length - 1)} ${text}`;
    for (const [tag, comment, expected] of [
      [ending("#a;#stub-"), "", ["a"]],
      [ending("a;stub"), "", ["a"]],
      ["", ending("#a #stub"), ["a"]],
      ["", ending("#a #stub\u200c"), ["a"]],
      ["", ending("#a #stub", 255, "😀"), ["a"]],
      [ending("#a;#pro"), "#project-1", ["a", "project-1"]],
      [ending("#a;#whole"), "#whole", ["a", "whole"]],
      ["#whole", ending("#whole"), ["whole"]],
      [ending("#whole;"), ending("#also."), ["whole", "also"]],
      ["", ending("#whole and so o"), ["whole"]],
      ["", ending("#whole https://t.example/#cu"), ["whole"]],
      [ending("#short", 254), ending("#long", 256), ["short", "long"]],
      ["", `😀${ending("#whole", 253)}`, ["whole"]],
    ])
      assert.deepEqual(hashtagsOf(tag, comment), expected, `${tag.slice(-20)}, ${comment.slice(-20)}`);
    const first = "a".repeat(246);
    assert.deepEqual(imageryOf(`${first};Mapillar`), [first]);
    assert.deepEqual(imageryOf(`${first};osm-gps `), [first, "OpenStreetMap GPS traces"]);
  });

  it("find the hashtags", () => {
    for (const [tag, comment, expected] of [
      ["#One;two, THREE\u00a0#4", "#two #Five", ["one", "two", "three", "five"]],
      ["", "#a,#b.#c/d (#e) #f#g #h\u2014i #j\u2e2e", ["a", "b", "c", "e", "f", "g", "h", "j"]],
      ["", "#task-12_a+b&c #123 #- # ##x", ["task-12_a+b&c", "x"]],
      ["", "https://example.org/#map=1/2/3 #kept(http://example.org#not)", ["kept"]],
      ["", "#Дороги #地図 #नक्शा", ["дороги", "地図", "नक्शा"]],
      ["", "#FixHTTPLinks Https://example.org/#not", ["fixhttplinks"]],
      ["#a、道路", "#b，新增 #c。 #d، مباني #e। «#f» 「#g」 #h！ #マップー", [..."abcdefgh", "マップー"]],
      ["", "no hashtag", []],
      [
        "",
        "#می\u200cروم #ක්\u200dර #a\u200c #b\u200c\u200cc #d\u200d1",
        ["می\u200cروم", "ක්\u200dර", "a", "b\u200c\u200cc", "d"],
      ],
      ["", "#Col·legi #a·b #צה״ל #བོད་ཡིག", ["col·legi", "a", "צה״ל", "བོད་ཡིག"]],
      ["#İLÇE", "#ilçe #I\u0307lc\u0327e #i\u0307lçe #ışık", ["ilçe", "ışık"]],
      ["＃Huế", `道路＃地図＃まち #${"HUẾ #지도".normalize("NFD")}`, ["huế", "地図", "まち", "지도"]],
      ["", "Fix+paths+#one+in+town+#two+https://t.example/#not", ["one", "two"]],
      ["#one+;#two+in+town", "#one+#two+in+town", ["one", "two"]],
      ["", "#one+fix+paths", ["one"]],
      ["#c++", "#park+ride", ["c++", "park+ride"]],
      ["", "www.t.example#not t.example/a#not t.example:81/#not t.example?a=1#not 10.0.0.1/#map=1/2/3", []],
      ["https://t.example/#not", "https://t.example/道路#not ftp://t.example/a_(b)#not #https://t.example", []],
      ["", "https://t.example/a、#a https://t.example/＃b （t.example/a）#c http://t.example,#d", [..."abcd"]],
      ["", "#http2 #HTTPS: #one.example/a Done.#two and/or#three", ["http2", "https", "one", "two", "three"]],
    ])
      assert.deepEqual(hashtagsOf(tag, comment), expected, comment);
  });

  it("name the imagery, and keep no part of a URL", () => {
    for (const [imageryUsed, expected] of [
      [" Bing aerial imagery ;;Bing;Local GPX", ["Bing", ".gpx data file"]],
      ["Esri World Imagery (Clarity) Beta;basemap.at;A/B", ["Esri World Imagery (Clarity) Beta", "basemap.at", "A/B"]],
      ["Custom (https://t.example/{z}?token=SECRET);Bing", ["Custom", "Bing"]],
      ["Custom (https://t.example/{switch:a}(b);SECRET;more );Bing", ["Custom", "Bing"]],
      ["Bing;Custom (https://t.example/cut;SECRET", ["Bing", "Custom"]],
      ["https://t.example/wms?a=1;key=SECRET;Bing", ["Custom", "Bing"]],
      ["https://t.example/wms;SECRET;None;Local Map", ["Custom", "Local Map"]],
      ["Custom (https://t.example/);town-2020;custom;town-2021", ["Custom", "town-2020", "town-2021"]],
      ["None", []],
      ["Maxar-Standard;Maxar Standard Imagery (Beta);none", ["Maxar Standard Imagery"]],
      ["fr.ign.bdortho;BD Ortho IGN;LINZ_NZ_Aerial_Imagery", ["BDOrtho IGN", "LINZ NZ Aerial Imagery"]],
      ["Walk from my home.GPX;.gpx data file;Ortho @ 10cm", [".gpx data file", "Ortho @ 10cm"]],
      ["tms[19]:HTTP://t.example;Town (https://t.example/SECRET)", ["Custom"]],
      ["t.example/SECRET/1.png;Local GPX;localhost/wms?key=SECRET", ["Custom", ".gpx data file"]],
    ])
      assert.deepEqual(imageryOf(imageryUsed), expected, imageryUsed);
  });

  it("add the layers of the tag imagery, by their ids", () => {
    assert.deepEqual(imageryOf("", "osm"), ["OpenStreetMap (Standard)"]);
    assert.deepEqual(imageryOf("Bing;Esri World Imagery", "EsriWorldImagery"), ["Bing", "Esri World Imagery"]);
    assert.deepEqual(imageryOf("https://t.example/", "town-2020"), ["Custom", "town-2020"]);
    assert.deepEqual(imageryOf("", "https://t.example/?key=SECRET"), ["Custom"]);
  });

  it("know a URL in any spelling, and take no name for one", () => {
    for (const url of [
      ...["https%3A%2F%2Ft.example%2FSECRET", "t.example\\/SECRET", "https:/tiles/SECRET", "Custom: SECRET"],
      ...["10.0.0.1/SECRET", "[::1]:8080/SECRET", "localhost/SECRET", "tiles:8080/SECRET", "me:SECRET@t.example:81"],
      ...["карта.рф/SECRET", "t.xn--p1ai/SECRET", "t.example?SECRET", "www.t.example"],
      ...["SECRET/{zoom}/{-y}", "access_token=SECRET", "C:\\Users\\SECRET\\a.tif", "/home/SECRET/a.tif"],
    ])
      assert.deepEqual(imageryOf(`${url};Bing`), ["Custom", "Bing"], url);
    const names = ["OS 1:25k 1937/61", "Ortho 0.5/1.0 m", "New & Old Roads", "Customs map", "Luftbild 1.4.2020"];
    assert.deepEqual(imageryOf(names.join(";")), names);
  });

  // A pattern that took quadratic time would need hours for these.
  it("get through long repetitive text", () => {
    for (const unit of [
      " ",
      "a",
      "a.",
      "#",
      "#1",
      "/v",
      "(",
      "http",
      "http://",
      "?a",
      " for",
      ":1",
      ";",
      "1",
      "1.",
      "{a",
      ".xn--",
      "é",
      " ios",
      "-1",
      "@1",
      "%40a",
      "_at_",
      "\u200c",
      "a+",
      "a.bc/",
      "?a=",
      " by ",
    ]) {
      const text = `x${unit.repeat(300_000 / unit.length)}!`;
      assert.ok(editorOf(text).name?.startsWith("x") ?? /@|%40/.test(unit), unit);
      assert.ok(hashtagsOf(text, text)[0]?.startsWith("x") ?? unit.startsWith("#"), unit);
      assert.ok(imageryOf(text).length > 0);
    }
  });

  it("have a new version when their data changes", () => {
    const data = JSON.stringify([EDITOR_ALIASES, WORLD_LAYER_ALIASES, REGIONAL_LAYER_ALIASES, borders]);
    assert.deepEqual([RULES_VERSION, sha256(data).slice(0, 16)], [3, "91d0777b366f4b67"]);
  });

  it("have their aliases in the manual", () => {
    const page = readFileSync(projectPath("docs/reference/derived.md"), "utf8");
    for (const name of Object.entries({ ...EDITOR_ALIASES, ...WORLD_LAYER_ALIASES }).flat(2))
      assert.ok(page.includes(`\`${name}\``), name);
  });
});

describe("the country", () => {
  const codeOf = (west, south, east = west, north = south) =>
    countryCodes()[countryOfBox(west, south, east, north) - 1] ?? null;

  it("is that of the centre, unless a large box reaches into another", () => {
    for (const [box, expected] of [
      [BERLIN, "DE"],
      [[-66.1, 18.4], "PR"],
      [[114.17, 22.3], "HK"],
      [[-40, 30], null],
      [[0, -70], "AQ"],
      [[7, 48, 8, 49], "FR"],
      // In doubles, 8.3 - 7.3 is a little more than 1.
      [[7.3, 48.9, 8.3, 49.1], "FR"],
      [[7, 48, 8.01, 49], null],
      [[9, 49, 12, 52], "DE"],
      [[-50, -30, -35, -5], "BR"],
      [[-120, -40, 60, 10], "BR"],
      [[-120.1, -40, 60, 10], null],
      [[-160, -50, 160, 84], null],
      [[14, 52, 13, 53], null],
      [[-214.7483648, 52, 241, 53], null],
    ])
      assert.equal(codeOf(...box), expected, String(box));
  });

  it("is one of ISO's 249 codes, XK or EA", () => assert.equal(new Set(countryCodes()).size, 251));

  it("is the library's, anywhere, beside borders and on the edges of cells [long]", () => {
    const rings = borders.features.flatMap(({ geometry }) => geometry?.coordinates.flat() ?? []);
    const segments = rings.flatMap((ring) => ring.slice(1).map((to, index) => [ring[index], to]));
    const between = (min, max) => fc.noBias(fc.integer({ min: min * 1e6, max: max * 1e6 })).map((n) => n / 1e6);
    const nearBorder = fc
      .tuple(
        fc.noBias(fc.nat(segments.length - 1)),
        fc.oneof(fc.constant(0), between(0, 1)),
        fc.constantFrom(0, 1e-12, 0.01, 0.1, 0.3),
        fc.tuple(between(-1, 1), between(-1, 1)),
      )
      .map(([index, share, reach, shift]) => {
        const [from, to] = segments[index];
        return [180, 90].map((limit, axis) =>
          Math.max(-limit, Math.min(limit, from[axis] + (to[axis] - from[axis]) * share + reach * shift[axis])),
        );
      });
    const onCorner = nearBorder.map((point) => point.map((degrees) => Math.round(degrees * 8) / 8));
    const points = fc.oneof(fc.tuple(between(-180, 180), between(-90, 90)), nearBorder, nearBorder, onCorner);
    fc.assert(
      fc.property(points, (point) => codeOf(...point) === iso1A2Code(point, { level: "territory" })),
      { ...SEEDED, numRuns: LONG ? 60_000 : 3000 },
    );
  });
});

const sample = tempPath();
await convert(SAMPLE, sample, { derive: "all", threads: 2 });
const sampleRows = await readRows(sample);

describe("--derive", () => {
  it("adds its columns last, and the manifest says by which rules", async () => {
    const tags = { created_by: "iD 2.1", comment: "é #B", hashtags: "#a", imagery_used: "Bing;http://x/?t=1" };
    const input = tempFile(osm(record(1, tags, BERLIN) + record(2, {}) + record(3, { comment: "#1", created_by: "" })));
    const { out } = await converted(input, "--derive", "country,imagery,editor,hashtags", "--geometry");
    const types = ["VARCHAR", "VARCHAR", "VARCHAR[]", "VARCHAR[]", "VARCHAR"];
    assert.deepEqual(
      (await columnTypes(out)).slice(-5),
      COLUMNS.map((name, index) => `${name} ${types[index]}`),
    );
    assert.deepEqual((await readRows(out)).map(derivedOf), [
      ["iD", "2.1", ["a", "b"], ["Bing", "Custom"], "DE"],
      Array(5).fill(null),
      Array(5).fill(null),
    ]);
    const { formatVersion, options } = manifestOf(out);
    assert.deepEqual(
      [formatVersion, options.derive, options.rulesVersion],
      [2, manifestOf(sample).options.derive, RULES_VERSION],
    );
  });

  it("leaves no trace when it names nothing", async () => {
    const out = tempPath();
    await convert(tempFile(osm(record(1, {}))), out, { derive: [], threads: 1 });
    const { formatVersion, options } = manifestOf(out);
    assert.deepEqual([formatVersion, "derive" in options, "rulesVersion" in options], [1, false, false]);
  });

  it("gives each row what the rules give its tags, however many values there are", async () => {
    const many = Array.from({ length: 20_000 }, (_, id) => {
      const text = `é${(id * 7919) % 9000}`;
      return record(id, { created_by: `${text} ${id % 3}`, comment: id % 5 ? `#${text}` : text, imagery_used: text });
    });
    const derive = ["editor", "hashtags", "imagery"];
    for (const row of [...sampleRows, ...(await read(tempFile(osm(many.join(""))), { derive }))]) {
      const { created_by = "", hashtags = "", comment = "", imagery_used = "" } = row.tags ?? {};
      const lists = [hashtagsOf(hashtags, comment), imageryOf(imagery_used)];
      assert.deepEqual(derivedOf(row).slice(0, 4), [
        ...Object.values(editorOf(created_by)),
        ...lists.map((list) => (list.length > 0 ? list : null)),
      ]);
    }
  });

  it("is the same from the reference engine, shards and readChangesets [long]", async () => {
    const [reference, sharded] = [tempPath(), tempPath()];
    // The reference engine is slow, so the short run gives it only the last rows, which have the most tags.
    const last = SAMPLE_CHANGESETS.slice(-fewer(5000));
    const input = LONG ? SAMPLE : tempFile(osm(last.map((each) => changesetXml(each, DUMP_TIME)).join("")));
    await convert(input, reference, { derive: "all", engine: "reference" });
    for (const shard of ["0/2", "1/2"]) await convert(SAMPLE, sharded, { derive: "all", shard, threads: 1 });
    await mergeShards(sharded, { threads: 1 });
    assert.deepEqual(await readRows(reference), sampleRows.slice(-last.length));
    assert.deepEqual(await readRows(sharded), sampleRows);
    assert.deepEqual(manifestOf(sharded).options, manifestOf(sample).options);
    assert.deepEqual((await read(SAMPLE, { derive: "all" })).map(derivedOf), sampleRows.map(derivedOf));
  });

  it("agrees with --country, which needs no column", async () => {
    const expected = sampleRows.filter(({ country }) => ["BR", "RU"].includes(country)).map(({ id }) => id);
    assert.ok(expected.length > 20);
    const { out } = await converted(SAMPLE, "--country", "ru,BR");
    assert.deepEqual([await readIds(out), manifestOf(out).options.country], [expected, ["BR", "RU"]]);
    assert.ok(!(await columnTypes(out)).includes("country VARCHAR"));
  });

  it("is followed by update, as --country is", async () => {
    const out = tempPath();
    const before = [1, 2, 3].map((id) => record(id, { created_by: "iD 1" }, BERLIN));
    await convert(tempFile(osm(before.join(""))), out, { derive: "all", country: ["DE", "AT"], threads: 1 });
    const changes = [
      record(1, { created_by: "iD 2", comment: "#new" }, VIENNA),
      record(2, {}, PARIS) + record(4, { imagery_used: "Bing" }, BERLIN) + record(5, {}, PARIS),
    ];
    for (const count of [1, 2]) {
      const feed = writeFeed(feedFiles(changes.slice(0, count)));
      await update(out, { feed, fromSequence: FIRST + count - 1, threads: 1 });
    }
    assert.deepEqual(
      (await readRows(out)).map((row) => [row.id, ...derivedOf(row)]),
      [
        [1, "iD", "2", ["new"], null, "AT"],
        [3, "iD", "1", null, null, "DE"],
        [4, null, null, null, ["Bing"], "DE"],
      ],
    );
  });

  it("does not take other rules for its own", async () => {
    const [input, out] = [tempFile(osm(record(1, {}))), tempPath()];
    const options = { derive: "all", ifChanged: true, threads: 1 };
    await convert(input, out, options);
    expectCurrentRules(storedOptions(manifestOf(out).options));
    editManifest(out, (manifest) => Object.assign(manifest.options, { rulesVersion: 99 }));
    assert.throws(() => expectCurrentRules(storedOptions(manifestOf(out).options)), /version 99 of the rules/);
    await convert(input, out, options);
    assert.equal(manifestOf(out).options.rulesVersion, RULES_VERSION);
  });

  /** A site at minute 20 with a dump of minute 10. Changeset 2 is in Gabon, and the others are in Kenya. */
  async function siteOf(context) {
    const history = [0, 5, 15, 25].map((minute, id) => ({
      ...{ id, created: timeAt(minute) + 1000, closed: timeAt(minute + 1) + 1000, lon: id === 2 ? 12 : 37 },
    }));
    const site = await serveSite(context, history, 30);
    site.now = 20;
    site.publish(10);
    // The simulated feed is old by the machine's clock.
    return { history, site, options: { ...site.options, maxAge: "9999w", retries: 0, threads: 1 } };
  }

  it("is taken by sync, and remembered", async (context) => {
    const [{ history, site, options }, out] = [await siteOf(context), tempPath()];
    const flags = ["--derive", "editor,country", "--country", "KE", "--max-age", "9999w", "--threads", "1"];
    await succeed(["sync", out, ...site.flags, ...flags]);
    site.now = 30;
    assert.equal((await sync(out, options)).rebuilt, false);
    assert.deepEqual(
      (await readRows(out)).map(({ id, editor, country }) => [id, editor, country]),
      [0, 1, 3].map((id) => [id, "e1", "KE"]),
    );
    assert.equal((await sync(out, { ...options, derive: "all" })).rebuilt, true);
    assert.deepEqual(await readRows(out), await rowsAt(history, 30, { derive: "all", country: "KE" }));
  });

  for (const table of [{ derive: "all" }, { country: "KE" }]) {
    it(`of other rules is refused by update, and rebuilt by sync: ${JSON.stringify(table)}`, async (context) => {
      const [{ history, site, options }, out] = [await siteOf(context), tempPath()];
      await convert(tempFile(site.dump), out, { ...table, threads: 1 });
      editManifest(out, (manifest) => Object.assign(manifest.options, { rulesVersion: 99 }));
      const before = snapshot(out);
      const refusal = { code: "dataset", message: /version 99 of the rules/ };
      await assert.rejects(update(out, { feed: options.feed, threads: 1 }), refusal);
      assert.deepEqual(snapshot(out), before);

      // Without a dump it must not follow the feed either.
      const [manifest, rows] = [manifestOf(out), await readRows(out)];
      await assert.rejects(sync(out, { ...options, dump: `${options.feed}absent.osm` }), /absent\.osm/);
      assert.deepEqual([manifestOf(out), await readRows(out)], [manifest, rows]);

      assert.equal((await sync(out, options)).rebuilt, true);
      assert.equal(manifestOf(out).options.rulesVersion, RULES_VERSION);
      assert.deepEqual(await readRows(out), await rowsAt(history, 20, table));
      assert.equal((await sync(out, options)).rebuilt, false);
    });
  }

  it("refuses what it does not know", async () => {
    await refuse(["convert", SAMPLE, tempPath(), "--country", "DE,UK"], 2, /--country: "UK" is not a country's/);
    for (const [options, message] of [
      [{ derive: ["editors"] }, /--derive: "editors" is not editor, hashtags, imagery, country or all/],
      [{ country: "EU" }, /"EU" is not/],
      [{ country: "DEU" }, /"DEU" is not/],
      [{ country: [] }, /--country: expected codes/],
      [{ derive: "all", tagColumns: ["country"] }, /"country" clashes/],
    ])
      await assert.rejects(convert(SAMPLE, tempPath(), options), { code: "usage", message });
  });
});
