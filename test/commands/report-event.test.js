// What a report adds for a mapathon: local time, mappers, what was mapped, and a page that says less.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { parseSettings } from "../../dist/commands/report/options.js";
import { calendarOf, labelOf, slotsOf } from "../../dist/commands/report/periods.js";
import { report } from "../../dist/commands/report/report.js";
import { TimeZone } from "../../dist/commands/report/time-zone.js";
import { convert } from "../../dist/index.js";
import { changeset, osm } from "../support/changesets.js";
import { editManifest, succeed, tempFile, tempPath } from "../support/cli.js";

const HOUR = 3_600_000;
const inputOf = (records, time) => tempFile(osm(records.join(""), time ? ` timestamp="${time}"` : ""));
const timed = (...times) => times.map((time, id) => changeset(id + 1, `uid="${id + 1}"`, "", time));

async function datasetOf(input, options) {
  const out = tempPath();
  await convert(input, out, { threads: 1, partitionBy: "none", ...options });
  return out;
}

async function reported(folder, options) {
  const output = tempPath("report.html");
  const figures = await report(folder, { ...options, output });
  return { figures, text: readFileSync(output, "utf8") };
}

describe("a report in a time zone", () => {
  it("reads a time without a zone as local", () => {
    for (const [since, expected] of [
      ["2026", "2025-12-31T23:00:00Z"],
      ["2026-07-01 12:00", "2026-07-01T10:00:00Z"],
      ["2026-07-01T12:00-01", "2026-07-01T13:00:00Z"],
      ["2026-03-29T02:30", "2026-03-29T01:30:00Z"],
      ["2026-10-25T02:30", "2026-10-25T00:30:00Z"],
    ])
      assert.equal(parseSettings({ since, timeZone: "Europe/Berlin" }).since, expected);
    assert.equal(parseSettings({ since: "2026-07", timeZone: "EST" }).since, "2026-07-01T05:00:00Z");
  });

  it("cuts time at local edges, whatever the clocks do", () => {
    for (const [name, unit, first, hours, expected] of [
      ["Europe/Berlin", "hour", "2026-10-25T00:10Z", 2, "2026-10-25T02:00+02:00 T02:00+01:00 T03:00+01:00"],
      ["Australia/Lord_Howe", "hour", "2026-10-03T14:30Z", 2, "2026-10-04T01:00+10:30 T02:30+11:00 T03:00+11:00"],
      ["Australia/Lord_Howe", "hour", "2026-04-04T14:20Z", 1, "2026-04-05T01:00+11:00 T01:30+10:30"],
      ["Pacific/Chatham", "hour", "2026-09-26T13:50Z", 1, "2026-09-27T02:00+12:45 T03:45+13:45 T04:00+13:45"],
      ["America/Santiago", "day", "2026-09-05T12:00Z", 48, "2026-09-05 2026-09-06 2026-09-07"],
      ["Pacific/Apia", "day", "2011-12-29T22:00Z", 24, "2011-12-29 2011-12-31"],
      ["America/New_York", "week", "2026-03-09T03:30Z", 1, "2026-03-02 2026-03-09"],
    ]) {
      const times = { first: Date.parse(first), last: Date.parse(first) + hours * HOUR };
      const calendar = calendarOf(times, new TimeZone(name), unit);
      const { edges } = calendar;
      const labels = edges.slice(0, -1).map((start) => labelOf(calendar, start));
      assert.equal(labels.join(" ").replace(/ [\d-]+T/g, " T"), expected);
      const { length, slots } = slotsOf(calendar);
      for (let time = edges[0]; time < edges.at(-1); time += HOUR / 4) {
        const { period, end } = slots[Math.floor((time - edges[0]) / length)];
        assert.equal(
          period + (time >= end),
          edges.findLastIndex((edge) => edge <= time),
        );
      }
    }
  });

  it("counts local days and months, and compares them with those before", async () => {
    const times = [
      "09-30T21:59",
      "09-30T22:00",
      "10-23T22:00",
      "10-24T22:00",
      "10-25T22:59",
      "10-25T23:00",
      "10-31T23:00",
    ];
    const folder = await datasetOf(inputOf(timed(...times.map((time) => `2026-${time}:00Z`)), "2026-12-01T00:00:00Z"));
    editManifest(folder, ({ source }) => Object.assign(source, { name: "changesets-latest.osm.bz2" }));
    const timeZone = "Europe/Berlin";
    const day = await reported(folder, { timeZone, since: "2026-10-25", until: "2026-10-26" });
    assert.deepEqual(
      [day.figures.periods.map(({ start, changesets }) => [start, changesets]), day.figures.previous.since],
      [[["2026-10-25", 2]], "2026-10-23T22:00:00Z"],
    );
    assert.match(day.text, /<p>25 October 2026 \(Europe\/Berlin\)<.*Compared with 24 October 2026\./s);
    assert.equal(/id="changesets".*?<\/section>/s.exec(day.text)[0].match(/2026-10-25 \d\d:00/g).length, 25);
    const { totals, previous } = await report(folder, { timeZone, since: "2026-11", until: "2026-12" });
    assert.deepEqual([totals.changesets, previous.since, previous.changesets], [1, "2026-09-30T22:00:00Z", 5]);
  });
});

describe("a mapathon's report", () => {
  function record(id, uid, user, changes, clock, { count = 9, open = false } = {}) {
    const place = `min_lat="27.70${id}" max_lat="27.70${id}" min_lon="85.3" max_lon="85.3"`;
    const tags = `<tag k="comment" v="#KtmMapathon"/><tag k="created_by" v="iD 2"/><tag k="changesets_count" v="${count}"/>`;
    const attributes = `uid="${uid}" user="${user}" num_changes="${changes}" open="${open}" ${place}`;
    return changeset(id, attributes, tags, `2026-12-24T${clock}:00Z`);
  }
  const records = [
    record(1, 40, "early", 1, "12:14"),
    record(2, 10, "before", 3, "12:15", { count: 1 }),
    record(3, 10, "=after", 2, "13:15"),
    record(4, 20, "&lt;i>सीता", 7, "13:20"),
    record(5, 40, "early", 0, "15:14", { count: 1, open: true }),
  ];
  const element = (type, id, inChangeset, version, rest) =>
    `<${type} id="${id}" version="${version}" changeset="${inChangeset}" timestamp="2026-12-24T14:00:00Z" ${rest}</${type}>`;
  const diff = `<osmChange><create>${[
    element("node", 1, 2, 1, 'lat="0" lon="0">'),
    element("node", 2, 2, 1, 'lat="0.01" lon="0">'),
    element("way", 1, 2, 1, '><nd ref="1"/><nd ref="2"/><tag k="highway" v="path"/>'),
    element("way", 2, 3, 1, '><tag k="building" v="yes"/>'),
    element("way", 3, 1, 1, '><tag k="building" v="yes"/>'),
  ].join(
    "",
  )}</create><modify>${element("way", 4, 4, 2, ">")}</modify><delete>${element("way", 5, 3, 2, ">")}</delete></osmChange>`;
  const EVENT = { since: "2026-12-24T18:00", until: "2026-12-24T21:00", timeZone: "Asia/Kathmandu" };
  const input = inputOf(records, "2026-12-25T00:00:00Z");

  async function editsOf(...flags) {
    const out = tempPath();
    await succeed(["edits", tempFile(diff, "a.osc"), out, ...flags]);
    return out;
  }

  it("counts what each mapper mapped, and says for how many changesets that is complete", async () => {
    const [folder, edits, mappersCsv] = [
      await datasetOf(input, { keepUser: true }),
      await editsOf(),
      tempPath("m.csv"),
    ];
    const { figures, text } = await reported(folder, { ...EVENT, edits, mappers: true, mappersCsv });
    assert.deepEqual(figures.mapped, {
      ...{ created: 4, modified: 1, deleted: 1, buildings: 1, roadMeters: 1112 },
      ...{ closedChangesets: 3, completeChangesets: 2 },
    });
    assert.deepEqual(readFileSync(mappersCsv, "utf8").split("\n"), [
      "uid,user,changesets,edits,created,modified,deleted,building_created,road_meters",
      "20,<i>सीता,1,7,0,1,0,0,0",
      "10,'=after,2,5,4,0,1,1,1112",
      "40,early,1,0,0,0,0,0,0",
      "",
    ]);
    assert.deepEqual(
      figures.mappers.map(({ user }) => user),
      ["<i>सीता", "=after", "early"],
    );
    assert.match(figures.warnings.join(), /complete for 2 of 3 closed changesets/);
    assert.match(
      text,
      /complete for 2 of 3 .*<dt>Buildings<dd>1<.*<dt>Roads<dd>1\.1 km.*1 open changeset.*&#60;i&#62;सीता/s,
    );

    const other = await report(folder, { edits: await editsOf("--keys", "shop"), mappers: true, names: false });
    assert.deepEqual([other.mapped.buildings, other.mappers[0].user, other.mappers[0].uid], [null, null, 20]);
    await assert.rejects(report(folder, { edits: folder }), /contains changesets, and --edits needs edits/);
  });

  it("shows local hours, a map to scale and the least number of new mappers, and nothing with one value", async () => {
    const folder = await datasetOf(input, { keepUser: true });
    const options = { ...EVENT, hashtag: "ktmmapathon,ktmapathon,other*", user: ["before", "early"] };
    const { figures, text } = await reported(folder, options);
    // Account 40 has an earlier changeset, whatever its tag says.
    assert.deepEqual([figures.historySince, figures.newMappersAtLeast, figures.mappers], [null, 1, null]);
    assert.deepEqual(figures.warnings.slice(0, 2), [
      '--hashtag: "ktmapathon" matches nothing; the nearest in the data: #ktmmapathon',
      '--hashtag: "other*" matches nothing',
    ]);
    assert.match(
      text,
      /<p>24 December 2026, 18:00 to 21:00 \(Asia\/Kathmandu\)<\/p><p>Changesets with .* by chosen mappers</,
    );
    assert.match(text, /<dt>New mappers<dd>at least 1<.*18:00<td>1<tr>.*19:00<td>1<tr>.*20:00<td>1</s);
    assert.deepEqual(text.match(/(?<=<section id=")[\w-]+/g), ["map", "changesets", "edits", "contributors"]);
    assert.doesNotMatch(text.replace(/<style>.*<\/style>/s, ""), /before|after|early/);

    const [west, south, east, north] = figures.map.bounds;
    const [, lat, lon] = /openstreetmap\.org\/#map=16\/([\d.]+)\/([\d.]+)"/.exec(text).map(Number);
    assert.ok(north - south < 0.02 && Math.hypot(lat - 27.7035, lon - 85.3) < 0.003);
    const [, pixels, meters] = /class="scale" d="[^"]*h-([\d.]+).*?>(\d+) m</s.exec(text);
    assert.ok(Math.abs((pixels / 1000) * (east - west) * 98_450 - meters) < 1);
    assert.match(text, /cells of about 48 m × 54 m/);
  });
});

describe("the end of a report's data", () => {
  const incomplete = ({ periods }) => periods.filter(({ complete }) => !complete).map(({ start }) => start);

  it("is at the latest of several inputs", async () => {
    const [first, second] = timed("2020-01-10T00:00:00Z", "2020-06-10T00:00:00Z");
    const folder = await datasetOf([
      inputOf([second], "2020-07-15T00:00:00Z"),
      inputOf([first], "2020-02-01T00:00:00Z"),
    ]);
    const figures = await report(folder, { since: "2020" });
    assert.deepEqual(
      [figures.dataset.timestamp, figures.dataset.end, incomplete(figures)],
      ["2020-02-01T00:00:00Z", "2020-07-15T00:00:00Z", ["2020-07"]],
    );
    editManifest(folder, ({ source }) => delete source.latestTimestamp);
    assert.deepEqual(incomplete(await report(folder, {})), ["2020-06"]);
  });

  it("is not moved by the files that --until leaves unread", async () => {
    const records = timed("2020-01-10T00:00:00Z", "2020-06-10T00:00:00Z", "2022-01-01T00:00:00Z");
    const figures = await report(await datasetOf(inputOf(records), { partitionBy: "year" }), { until: "2021" });
    assert.deepEqual([figures.periods.length, incomplete(figures)], [12, []]);
  });
});
