import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { iso1A2Code } from "@rapideditor/country-coder";
import { parseHTML } from "linkedom";
import { escapeXml } from "#generators/dump.js";
import { pageOf } from "../../dist/commands/report/page/page.js";
import { report } from "../../dist/commands/report/report.js";
import { convert } from "../../dist/index.js";
import { RULES_VERSION } from "../../dist/tables/changesets/derived/rules.js";
import { records as convertRecords } from "../../dist/tables/records/records.js";
import { withVariables } from "../support/aws.js";
import { upload } from "../support/buckets.js";
import { changeset, iso, osm } from "../support/changesets.js";
import { editManifest, projectPath, refuse, runJson, SAMPLE, succeed, tempFile, tempPath } from "../support/cli.js";
import { startS3 } from "../support/s3-server.js";
import { SAMPLE_DATASET, SAMPLE_ROWS } from "../support/sample.js";

const { createBucket } = await startS3();
const CHARTS = ["map", "changesets", "edits", "mappers", "editors"];
const RANKINGS = { hashtags: "hashtags", countries: "countries", "top-editors": "editors", imagery: "imagery" };
// DuckDB reads the time zone once, so another zone needs a process of its own.
const TOKYO = { env: { TZ: "Asia/Tokyo" } };
const sum = (values) => values.reduce((total, value) => total + value, 0);

async function datasetOf(input, options) {
  const out = tempPath();
  await convert(input, out, { threads: 1, ...options });
  return out;
}

const handMade = (records, options, root = "") =>
  datasetOf(tempFile(osm(records.join("\n"), root)), { partitionBy: "none", ...options });

function record(id, created, { uid = 1, at, tags = {} } = {}) {
  const [west, south, east = west, north = south] = at ?? [];
  const box = at ? ` min_lon="${west}" max_lon="${east}" min_lat="${south}" max_lat="${north}"` : "";
  const children = Object.entries(tags).map(([key, value]) => `<tag k="${key}" v="${escapeXml(value)}"/>`);
  return changeset(id, `uid="${uid}" user="Someone Private" num_changes="2"${box}`, children.join(""), created);
}

async function reported(folder, options) {
  const output = tempPath("report.html");
  const figures = await report(folder, { ...options, output });
  const text = readFileSync(output, "utf8");
  return { figures, text };
}

const elementsIn = (text, selector) => [...parseHTML(text).document.querySelectorAll(selector)];
const cardsIn = (text) => [...text.matchAll(/<section id="([\w-]+)">/g)].map(([, id]) => id);
const polygon = (...rings) => ({ type: "Polygon", coordinates: rings.map((ring) => [...ring, ring[0]]) });
const rectangle = (west, south, east, north) => [
  [west, south],
  [east, south],
  [east, north],
  [west, north],
];

/** The cells of a chart's table, as text. */
function tableIn(text, id) {
  const [, body] = new RegExp(`<section id="${id}">[^]*?<tbody>([^]*?)</table>`).exec(text);
  return body
    .split("<tr>")
    .slice(1)
    .map((row) => row.split(/<t[hd][^>]*>/).slice(1));
}

// DuckDB opens every file for every query, so these have only one.
const derived = await datasetOf(SAMPLE, { derive: "all", geometry: true, partitionBy: "none" });
const plain = await datasetOf(SAMPLE, { partitionBy: "none" });

// The report on the whole sample is the costliest, so the tests share it.
const WHOLE_PAGE = tempPath("report.html");
const WHOLE = await runJson(["report", SAMPLE_DATASET, "--output", WHOLE_PAGE], TOKYO);
const asJson = (value) => JSON.parse(JSON.stringify(value));

describe("report's figures", () => {
  // What the generator wrote, read without the product's rules.
  const rows = SAMPLE_ROWS.map((row) => {
    const centre = row.min_lon === null ? null : [(row.min_lon + row.max_lon) / 2, (row.min_lat + row.max_lat) / 2];
    const imagery = row.tags?.imagery_used?.replace("Bing Maps Aerial", "Bing").split(";") ?? [];
    const hashtags = [...new Set(row.hashtags?.replaceAll("#", "").split(";"))];
    const country = centre && iso1A2Code(centre, { level: "territory" });
    return {
      ...row,
      time: iso(row.created_at),
      centre,
      imagery,
      hashtags,
      country,
      editor: row.created_by?.split(/[ /]/)[0],
    };
  });
  const debuts = new Map(rows.toSorted((a, b) => b.created_at - a.created_at).map(({ uid, time }) => [uid, time]));
  const mappersIn = (some) => new Set(some.map(({ uid }) => uid).filter((uid) => uid !== null)).size;
  const countsOf = (some) => ({ changesets: some.length, edits: sum(some.map((row) => row.num_changes)) });
  const activityOf = (some) => ({
    ...countsOf(some),
    contributors: mappersIn(some),
    newMappers: mappersIn(some.filter(({ uid, time }) => debuts.get(uid) === time)),
  });
  function topOf(some, key) {
    const groups = new Map();
    for (const row of some)
      for (const name of [row[key] ?? []].flat()) groups.set(name, [...(groups.get(name) ?? []), row]);
    const ranked = [...groups.keys()]
      .sort()
      .map((name) => ({ name, ...countsOf(groups.get(name)), contributors: mappersIn(groups.get(name)) }));
    return ranked.sort((a, b) => b.changesets - a.changesets).slice(0, 10);
  }

  function expectCounts({ totals, periods, editors, hashtags, imagery, withImagery, countries, map }, some) {
    const times = some.map(({ time }) => time).sort();
    assert.deepEqual(totals, { ...activityOf(some), first: times[0], last: times.at(-1) });
    assert.equal(sum(periods.map(({ changesets }) => changesets)), some.length);
    for (const { start, complete: _, ...counted } of periods) {
      const within = some.filter(({ time }) => time.startsWith(start));
      const activity = activityOf(within);
      const shares = editors.map(({ name }) => [name, within.filter(({ editor }) => editor === name).length]);
      const returningMappers = activity.contributors - activity.newMappers;
      assert.deepEqual(counted, { ...activity, returningMappers, editors: Object.fromEntries(shares) }, start);
    }
    assert.deepEqual(
      [editors, hashtags, imagery, countries.map(({ code, ...counts }) => ({ ...counts, name: code }))],
      ["editor", "hashtags", "imagery", "country"].map((key) => topOf(some, key)),
    );
    assert.equal(withImagery, some.filter((row) => row.imagery.length > 0).length);
    const cells = {};
    for (const { centre } of some.filter((row) => row.centre)) {
      const key = centre.map((degrees) => Math.floor(degrees / map.cellDegrees) * map.cellDegrees).join();
      cells[key] = (cells[key] ?? 0) + 1;
    }
    assert.deepEqual(
      Object.fromEntries(map.cells.map((cell) => [`${cell.west},${cell.south}`, cell.changesets])),
      cells,
    );
    assert.deepEqual([map.outside, map.unplaced], [0, some.filter((row) => !row.centre).length]);
  }

  const [{ name: hashtag }] = topOf(rows, "hashtags");
  const { name: foreign } = topOf(
    rows.map((row) => ({ hashtags: row.hashtags.filter((name) => /[^ -~]/.test(name)) })),
    "hashtags",
  )[0];
  for (const [scope, period, isCounted] of [
    [{}, "month", () => true],
    [{ since: "2025-02-10", until: "2025-05" }, "day", ({ time }) => time >= "2025-02-10" && time < "2025-05"],
    [
      { country: ["ru", "BR"], since: "2015" },
      "month",
      (row) => ["RU", "BR"].includes(row.country) && row.time >= "2015",
    ],
    [
      { hashtag: [`#${hashtag.toUpperCase()}`, "hotosm-project-1*"] },
      "month",
      ({ hashtags }) => hashtags.some((name) => name === hashtag || name.startsWith("hotosm-project-1")),
    ],
    [{ hashtag: foreign, since: "2005" }, "month", ({ hashtags }) => hashtags.includes(foreign)],
  ]) {
    it(`are an independent count's, with and without derived columns: ${JSON.stringify(scope)}`, async () => {
      const figures = Object.keys(scope).length === 0 ? WHOLE : asJson(await report(plain, scope));
      assert.equal(figures.period, period);
      expectCounts(figures, rows.filter(isCounted));
      assert.deepEqual(asJson(await report(derived, scope)), figures);
      if (period !== "day") return;
      const [since, until] = ["2024-11-22T00:00:00Z", "2025-02-10T00:00:00Z"];
      const before = rows.filter(({ time }) => time >= since && time < until);
      assert.deepEqual(figures.previous, { since, until, ...activityOf(before) });
    });
  }

  it("do not take a tag's column for a derived one", async () => {
    const tags = { created_by: "iD 2", editor: "no", country: "no", comment: "#Yes" };
    const records = [record(1, "2020-01-01T00:00:00Z", { tags, at: [13.4, 52.5] })];
    const options = { tagColumns: ["editor", "country", "comment"] };
    const { editors, countries, hashtags } = await report(await handMade(records, options), {});
    assert.deepEqual([editors[0].name, countries[0].name, hashtags[0].name], ["iD", "Germany", "yes"]);
  });

  it("do not take the columns of other rules", async () => {
    // A tag's column stands in for one that other rules filled.
    const records = [record(1, "2020-01-01T00:00:00Z", { tags: { country: "FR" }, at: [13.4, 52.5] })];
    const folder = await handMade(records, { tagColumns: ["country"] });
    for (const [rulesVersion, code] of [
      [RULES_VERSION, "FR"],
      [99, "DE"],
    ]) {
      editManifest(folder, ({ options }) => Object.assign(options, { derive: ["country"], rulesVersion }));
      assert.equal((await report(folder, {})).countries[0].code, code);
    }
  });

  it("do not keep the errors of version 1 of the rules", async () => {
    // Tags' columns stand in for those that version 1 filled. It also put the second box in Burkina Faso.
    const tags = { created_by: "anna@example.org", editor: "anna@example.org", comment: "#mapweek、#a" };
    const records = [
      [-1.5, 12.4],
      [-170, -50, 167, 75],
    ].map((at, id) => record(id, "2020-01-01T00:00:00Z", { tags, at }));
    const folder = await handMade(records, { tagColumns: ["editor"] });
    editManifest(folder, ({ options }) =>
      Object.assign(options, { derive: ["editor"], country: ["BF"], rulesVersion: 1 }),
    );
    const { totals, editors, hashtags } = await report(folder, {});
    assert.deepEqual([totals.changesets, editors, hashtags.map(({ name }) => name)], [1, [], ["a", "mapweek"]]);
  });

  it("count a changeset with any of the hashtags once, and take only a last * as special", async () => {
    const comments = ["#north #south", "#South", "#a_b", "#axb", "#hot-1 #hot-2", "#hot", "#ΟΔΟΣΑ", "none"];
    const records = comments.map((comment, id) => record(id, `2020-01-01T0${id}:00:00Z`, { tags: { comment } }));
    const folder = await handMade(records);
    const impossible = ["a%", "a%*", "a.b", "a*b", "'or'1", '"x', "[a-z]+", "a\\"];
    const flags = ["north", "south,a_*", "hot-*", "ΟΔΟΣ*", ...impossible].flatMap((name) => ["--hashtag", name]);
    const { periods, selection, warnings } = await runJson(["report", folder, ...flags, "--period", "hour"]);
    assert.deepEqual(
      periods.map(({ changesets }) => changesets),
      [1, 1, 1, 0, 1, 0, 1],
    );
    assert.match(selection.hashtag, /^north,south,a_\*,hot-\*,/);
    assert.deepEqual(
      warnings.map((warning) => /"(.*)" matches nothing/.exec(warning)[1]),
      impossible,
    );
  });

  it("select the changesets that convert --area does", async () => {
    // One part has a hole, and the bounds cross the antimeridian.
    const parts = [
      polygon(rectangle(170, 0, 180, 10), rectangle(172, 2, 174, 4)),
      polygon(rectangle(-180, 0, -175, 5)),
    ];
    const area = tempFile(JSON.stringify({ type: "MultiPolygon", coordinates: parts.map((part) => part.coordinates) }));
    const inside = [
      [171, 1],
      [170, 0],
      [-176, 1],
      [169.7, 5, 170.7, 6],
      [171, 5, 179, 9],
    ];
    const outside = [[173, 3], [-176, 6], [0, 1], [169, 5, 179, 9], [-180, -80, 180, 85], [172, 6, 171, 5], undefined];
    const records = [...inside, ...outside].map((at, id) => record(id, iso(id * 3_600_000), { at }));
    const [whole, part] = [await handMade(records), await handMade(records, { area })];
    const [asked, stored] = [await runJson(["report", whole, "--area", area]), await report(part, {})];
    assert.deepEqual([asked.totals.changesets, asked.totals.last], [5, "1970-01-01T04:00:00Z"]);
    assert.deepEqual(
      [asked.totals, asked.map, asked.selection.area],
      [stored.totals, stored.map, stored.dataset.filters.area],
    );
    assert.deepEqual(Object.keys(asked.selection.area), ["vertices", "bounds", "sha256"]);
    const { warnings } = await report(part, { area: polygon(rectangle(160, 20, 171, 30)) });
    assert.match(warnings.join(), /--area: it reaches beyond/);
  });

  it("are compared with the month before in a dump with a few changesets in each", async () => {
    const days = ["10-05", "10-20", "11-03", "11-15", "11-28"];
    const records = days.map((day, id) => record(id, `2025-${day}T10:00:00Z`));
    const folder = await handMade(records, {}, ' timestamp="2025-12-01T00:00:00Z"');
    const [november, october] = [
      await report(folder, { since: "2025-11" }),
      await report(folder, { since: "2025-10", until: "2025-11" }),
    ];
    assert.deepEqual([november.previous.since, november.previous.changesets], ["2025-10-01T00:00:00Z", 2]);
    assert.equal(october.previous, null);
    assert.match(october.warnings.join(), /does not reach back to 2025-09-01/);
  });

  it("mark the periods that the data or the selection cuts short", async () => {
    const records = ["2020-01-20", "2020-06-01", "2020-06-03"].map((day, id) => record(id, `${day}T10:00:00Z`));
    const folder = await handMade(records, {}, ' timestamp="2020-06-04T12:00:00Z"');
    const marksIn = ({ periods }) => periods.map(({ start, complete }) => (complete ? start : `(${start})`)).join(" ");
    const marksOf = async (scope, source = folder) => marksIn(await report(source, scope));
    const { figures, text } = await reported(folder);
    assert.equal(marksIn(figures), "2020-01 2020-02 2020-03 2020-04 2020-05 (2020-06)");
    assert.equal(
      await marksOf({ since: "2020-05-31T12:00Z" }),
      "(2020-05-31) 2020-06-01 2020-06-02 2020-06-03 (2020-06-04)",
    );
    assert.equal(await marksOf({ since: "2020-06", until: "2020-06-03" }), "2020-06-01 2020-06-02");
    assert.equal(await marksOf({}, await handMade(records.slice(1))), "2020-06-01 2020-06-02 (2020-06-03)");
    assert.deepEqual(text.match(/incomplete[^<]*/g), ["incomplete: Jun 2020."]);
    assert.deepEqual(tableIn(text, "edits").at(-1), ["2020-06", "4"]);
  });

  it("take longer periods for times that are far apart", async () => {
    const times = ["0001-01-01", "1969-12-31", "2020-01-01", "9999-12-31"];
    const folder = await handMade(times.map((day, id) => record(id, `${day}T10:00:00Z`)));
    for (const [scope, period, busy] of [
      [{}, "century", ["0000", "1900", "2000", "9900"]],
      [{ since: "1950", until: "2021" }, "year", ["1969", "2020"]],
      [{ since: "1969-12", until: "1970-02" }, "day", ["1969-12-31"]],
    ]) {
      const { figures } = await reported(folder, scope);
      const starts = figures.periods.filter(({ changesets }) => changesets > 0).map(({ start }) => start);
      assert.deepEqual([figures.period, starts], [period, busy]);
    }
    const message = /--period day: the selection has 1,096 days, and the limit is 750 on a page/;
    await assert.rejects(reported(folder, { since: "2019", until: "2022", period: "day" }), { code: "usage", message });
  });

  it("fit the map across the antimeridian, and not to an outlier", async () => {
    const fiji = Array.from({ length: 200 }, (_, id) => [id % 2 ? 178.4 : -179.9, -17 + id / 1000]);
    const records = [...fiji, [180, -17], [10, 50]].map((at, id) => record(id, "2020-01-01T00:00:00Z", { at }));
    const { figures, text } = await reported(await handMade(records));
    const { bounds, cells, outside } = figures.map;
    assert.ok(bounds[0] > 177 && bounds[2] < 181 && bounds[1] > -18 && bounds[3] < -16, String(bounds));
    assert.deepEqual([sum(cells.map(({ changesets }) => changesets)), outside], [201, 1]);
    const drawn = elementsIn(text, "#map path[fill]")
      .map((path) => path.getAttribute("d"))
      .join("");
    assert.equal([...drawn.matchAll(/M\d{1,3}\.\d \d{1,3}\.\d/g)].length, cells.length);
  });
});

describe("report's page", () => {
  it("has each chart with its numbers, which are those of --json", async () => {
    const [figures, text] = [WHOLE, readFileSync(WHOLE_PAGE, "utf8")];
    assert.deepEqual(cardsIn(text), [...CHARTS, ...Object.keys(RANKINGS)]);
    const sections = [...text.matchAll(/<section id="(\w+)">.*?<svg.*?<table>.*?<\/section>/gs)];
    assert.deepEqual(
      sections.map(([, id]) => id),
      CHARTS,
    );
    const column = (id, index) => tableIn(text, id).map((row) => Number(row[index].replaceAll(",", "")));
    for (const [id, index, items, key] of [
      ...["changesets", "edits"].map((name) => [name, 1, figures.periods, name]),
      ["mappers", 1, figures.periods, "returningMappers"],
      ["mappers", 2, figures.periods, "newMappers"],
      ["mappers", 3, figures.periods, "contributors"],
      ...Object.entries(RANKINGS).flatMap(([id, name]) =>
        ["changesets", "contributors", "edits"].map((key, index) => [id, index + 1, figures[name], key]),
      ),
    ])
      assert.deepEqual(
        column(id, index),
        items.map((item) => item[key]),
      );
    assert.equal(sum(column("map", 1)), 5000 - figures.map.unplaced);
    assert.match(text, /<dt>Changesets<dd>5,000.*14 December 2026.*© OpenStreetMap contributors/s);
    assert.ok(text.includes(`named in ${(figures.withImagery / 50).toFixed(1)}% of the changesets`));
    assert.deepEqual(readdirSync(dirname(WHOLE_PAGE)), ["report.html"]);
  });

  it("shows a mapathon by the hour, beside the day before, while the JSON stays by the day", async () => {
    const times = ["01T00:00", "01T12:00", "02T09:10", "02T09:50", "02T11:00", "03T00:00"];
    const records = times.map((time, id) => record(id, `2020-01-${time}:00Z`));
    const { figures, text } = await reported(await handMade(records), { since: "2020-01-02", until: "2020-01-03" });
    assert.deepEqual([figures.period, figures.periods.length], ["day", 1]);
    const hours = tableIn(text, "changesets");
    assert.deepEqual(
      [hours.length, hours.filter(([, count]) => count !== "0")],
      [
        24,
        [
          ["2020-01-02 09:00", "2"],
          ["2020-01-02 11:00", "1"],
        ],
      ],
    );
    assert.match(text, /<dt>Changesets<dd>3<dd><b>\+50%<\/b> from 2<.*Compared with 1 January 2020\./);
    // A day of history cannot show who is new, and these changesets have no box or tag.
    assert.deepEqual(cardsIn(text), ["changesets", "edits", "contributors"]);
    assert.deepEqual(tableIn(text, "contributors")[9], ["2020-01-02 09:00", "1"]);
    assert.doesNotMatch(text, /New/);
  });

  it("gives countries their short names", () => {
    const selection = { country: ["NL", "HK", "US"] };
    const page = pageOf({ ...WHOLE, selection, totals: { changesets: 0 } });
    assert.match(page, /<h1>OpenStreetMap activity: Netherlands, Hong Kong, United States</);
    assert.equal(WHOLE.countries.find(({ code }) => code === "US").name, "United States");
    assert.match(readFileSync(WHOLE_PAGE, "utf8"), /<bdi>United States</);
  });

  it("outlines the dataset's area in a few kilobytes, though it has 100,000 vertices", async () => {
    const angles = Array.from({ length: 100_000 }, (_, index) => (index * Math.PI) / 50_000);
    const area = polygon(angles.map((angle) => [30 * Math.cos(angle), 30 * Math.sin(angle)]));
    const { text } = await reported(await handMade([record(1, "2020-01-01T00:00:00Z", { at: [1, 1] })], { area }));
    const [, height, path] = /viewBox="0 0 1000 (\d+)".*class="area" d="M(.*?)"/s.exec(text);
    const radii = path
      .split("L")
      .map((point) => point.split(" "))
      .map(([x, y]) => Math.hypot(x - 500, y - height / 2));
    assert.ok(path.length < 30_000 && radii.length > 100, String(path.length));
    assert.ok(Math.max(...radii) - Math.min(...radii) < 2 && radii[0] > height * 0.4 && radii[0] < height / 2);
  });

  it("keeps tags as text, and names no user", async () => {
    const attack = `"'></text></svg><script>alert(1)</script><img src=x>&amp\u202e`;
    const tags = {
      created_by: "<b>&lt",
      imagery_used: `${attack};__proto__;http://x/?key=SECRET`,
      comment: "#a&lt #b",
    };
    const records = [tags, { created_by: "__proto__" }].map((each, id) =>
      record(id, `2020-01-01T0${id}:00:00Z`, { uid: 7654321, tags: each }),
    );
    const { figures, text } = await reported(await handMade(records, { keepUser: true }), {
      title: `</title>${attack}`,
    });
    assert.doesNotMatch(text, /<script|<img|<b>|\u202e/);
    assert.doesNotMatch(text + JSON.stringify(figures), /SECRET|Someone|7,?654,?321/);
    const textsOf = (selector) => elementsIn(text, selector).map(({ textContent }) => textContent);
    const shown = attack.replace("\u202e", "\\u202e");
    assert.deepEqual(textsOf("h1"), [`</title>${shown}`]);
    assert.deepEqual(textsOf("#editors bdi"), ["<b>&lt", "__proto__"]);
    assert.deepEqual(textsOf("#hashtags bdi"), ["#a&lt", "#b"]);
    assert.deepEqual(textsOf("#imagery bdi"), [shown, "Custom", "__proto__"]);
  });

  it("says so if nothing is selected, and what the data lacks", async () => {
    const folder = await handMade([], { country: "AT", since: "2020" });
    const replication = { feed: "https://feed.example/", firstSequence: 1, sequence: 9, gaps: [{ from: 3, to: 5 }] };
    editManifest(folder, (manifest) => {
      manifest.replication = { ...replication, timestamp: "2021-02-03T04:05:00Z" };
    });
    const [empty, unmatched] = [
      await reported(folder, { country: ["AT", "DE"] }),
      await reported(derived, { hashtag: "nobody" }),
    ];
    for (const { figures, text } of [empty, unmatched]) {
      assert.deepEqual([figures.totals.changesets, figures.periods, figures.map], [0, [], null]);
      assert.match(text, /No changesets match this selection/);
    }
    assert.deepEqual(empty.figures.warnings, ["--country: the dataset was made without DE"]);
    assert.match(empty.text, /3 February 2021, 04:05 UTC.*from 1 January 2020, in Austria.*files 3 to 5/s);
  });

  it("credits the data's own source", async () => {
    const root = ' copyright="Elsewhere &lt;3" license="CC0"';
    const { text } = await reported(await handMade([record(1, "2020-01-01T00:00:00Z")], {}, root));
    assert.match(text, /<h1>Mapping activity<.*Elsewhere &#60;3.*CC0/s);
    assert.doesNotMatch(text, /OpenStreetMap/);
  });

  it("stays under 2 MB with every period, cell and name at its largest", () => {
    const ranked = (length) =>
      Array.from({ length }, (_, index) => ({
        name: `${index}${"<".repeat(1e5)}`,
        changesets: 1e8,
        edits: 1e10,
        contributors: 1e6,
      }));
    const editors = ranked(6);
    const periods = Array.from({ length: 750 }, (_, index) => ({
      ...{ start: `${2000 + index}`, complete: true, changesets: 7e6 + index, edits: 1e9 + index },
      ...{ contributors: 1e5 + index, newMappers: 33_333, returningMappers: 66_667 + index },
      editors: Object.fromEntries(editors.map(({ name }) => [name, 999_999])),
    }));
    const cells = Array.from({ length: 181 * 101 }, (_, index) => ({
      ...{ west: -140 + (index % 181) / 2, south: 34 + Math.floor(index / 181) / 2, changesets: 1e6 - index },
    }));
    // The Canadian Arctic has the longest coasts.
    const map = { bounds: [-140, 34, -49.5, 84.5], cellDegrees: 0.5, cells, outside: 1, unplaced: 1 };
    const page = pageOf({ ...WHOLE, periods, editors, map, hashtags: ranked(10), imagery: ranked(10) });
    // An area's outline may add 100 kB.
    assert.ok(Buffer.byteLength(page) < 1.9e6, String(Buffer.byteLength(page)));
  });
});

describe("report", () => {
  it("reads a bucket, and writes to one", async () => {
    const folder = await handMade([record(1, "2020-01-01T00:00:00Z")]);
    const bucket = upload(createBucket(), folder);
    const args = ["report", `${bucket.url}/out`, "--output", `${bucket.url}/site/report.html`];
    const { stderr } = await withVariables({ XDG_CACHE_HOME: tempPath() }, () => succeed(args));
    assert.match(stderr, /^fetching 1 file .*\nWrote a report on 1 changeset /);
    assert.equal(String(bucket.objects.get("site/report.html").bytes), (await reported(folder)).text);
  });

  it("refuses another table, and leaves the earlier page", async () => {
    const [books, output] = [tempPath(), tempFile("earlier", "report.html")];
    await convertRecords([projectPath("fixtures/books.xml")], books, { rowTag: "book", threads: 1 });
    await refuse(["report", books, "--output", output], 1, /contains records, and report needs changesets/);
    assert.deepEqual([readFileSync(output, "utf8"), readdirSync(dirname(output))], ["earlier", ["report.html"]]);
  });

  it("refuses wrong options", async () => {
    await refuse(["report", plain], 2, /give --output report.html, --json, or both/);
    for (const [options, message] of [
      [{ country: ["XX"] }, /--country: "XX" is not/],
      [{ hashtag: "a' or '1" }, /--hashtag: expected one hashtag/],
      [{ hashtag: [] }, /--hashtag: expected one hashtag/],
      [{ period: "decade" }, /--period: expected one of hour, day, week, month, year/],
      [{ timeZone: "Asia/Atlantis" }, /--time-zone: "Asia\/Atlantis" is not an IANA time zone/],
      [{ timeZone: "BST" }, /--time-zone: "BST" is not/],
      [{ title: "x".repeat(201) }, /--title: it is longer than 200/],
      [{ since: "2021", until: "2020" }, /--since: it must be earlier/],
      [{ output: join(plain, "report.html") }, /must not be within the dataset/],
    ])
      await assert.rejects(report(plain, options), { code: "usage", message });
  });
});
