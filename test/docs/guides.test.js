// Runs the commands of each guide as they are written. Only their dates and servers are replaced.
import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { changeset, iso, osm } from "../support/changesets.js";
import { projectPath, succeed, tempFile, writeAt } from "../support/cli.js";
import { diffSiteFiles, serveDiffs } from "../support/diffs.js";
import { readRows } from "../support/duckdb.js";
import { MINUTE, pathOf, writeFeed } from "../support/feed.js";
import { sendFile, serve } from "../support/server.js";

const DAY = 1440 * MINUTE;
const NOW = Math.floor(Date.now() / MINUTE) * MINUTE;
const DUMPED = NOW - 10 * MINUTE;
/** The guides' event is at 18:00 in Kathmandu, two days ago. */
const EVENT_DAY = Math.floor(NOW / DAY) * DAY - 2 * DAY;
const EVENT = EVENT_DAY + (12 * 60 + 15) * MINUTE;
const monthOf = (offset) => {
  const day = new Date(EVENT_DAY);
  return iso(Date.UTC(day.getUTCFullYear(), day.getUTCMonth() + offset)).slice(0, 7);
};
const DATES = {
  "2026-11-14": iso(EVENT_DAY).slice(0, 10),
  "2026-11": monthOf(0),
  "2026-12": monthOf(1),
  2026: monthOf(-1),
};

const [GHENT, KATHMANDU] = [
  { lon: 3.7, lat: 51.05 },
  { lon: 85.3, lat: 27.7 },
];
const ACCOUNTS = { 1: "Example Mapper", 2: "Newcomer", 3: "Helper", 4: "Student" };
const HISTORY = [
  { id: 1, uid: 1, time: NOW - 100 * DAY, ...GHENT, comments: [3] },
  { id: 2, uid: 1, time: EVENT - DAY, ...GHENT, comments: [3, 1], tags: { review_requested: "yes" } },
  { id: 3, uid: 3, time: EVENT - MINUTE, ...KATHMANDU, tags: { comment: "#ktmmapathon" } },
  { id: 4, uid: 3, time: EVENT + MINUTE, ...KATHMANDU, tags: { comment: "#ktmmapathon" } },
  { id: 5, uid: 4, time: EVENT + 2 * MINUTE, ...KATHMANDU, tags: { comment: "#KTMMapathon" } },
  { id: 6, uid: 2, time: NOW - 5 * MINUTE, ...GHENT, tags: { review_requested: "yes", changesets_count: "1" } },
];

function recordOf({ id, uid, time, lon, lat, tags, comments = [] }) {
  const box = `min_lon="${lon}" max_lon="${lon}" min_lat="${lat}" max_lat="${lat}"`;
  const account = (each) => `uid="${each}" user="${ACCOUNTS[each]}"`;
  const children = [
    ...Object.entries({ created_by: "iD 2.30", ...tags }).map(([key, value]) => `<tag k="${key}" v="${value}"/>`),
    "<discussion>",
    ...comments.map((each) => `<comment ${account(each)} date="${iso(NOW - DAY)}"><text>Why?</text></comment>`),
    "</discussion>",
  ];
  const counts = `num_changes="1" comments_count="${comments.length}"`;
  const attributes = `closed_at="${iso(time)}" open="false" ${account(uid)} ${box} ${counts}`;
  return changeset(id, attributes, children.join(""), iso(time));
}

const recordsBetween = (from, to) =>
  HISTORY.filter(({ time }) => from <= time && time < to)
    .map(recordOf)
    .join("\n");

function writeRecentFeed() {
  const files = {};
  for (let sequence = 1; sequence <= 40; sequence++) {
    const end = NOW - (40 - sequence) * MINUTE;
    files[pathOf(sequence)] = gzipSync(osm(recordsBetween(end - MINUTE, end)));
    files[pathOf(sequence, "state.txt")] = `---\nlast_run: ${iso(end)}\nsequence: ${sequence - 1}\n`;
  }
  return writeFeed({ ...files, "state.yaml": files[pathOf(40, "state.txt")] });
}

/** Each changeset creates one building. */
function diffFiles() {
  const building = { type: "way", block: "create", version: 1, tags: [["building", "yes"]], refs: [] };
  const minutes = HISTORY.slice(1).map(({ id, uid, time }) => ({
    stamp: time / 1000,
    elements: [{ ...building, id, uid, changeset: id, time: time / 1000 }],
  }));
  return diffSiteFiles(minutes, (EVENT_DAY - 2 * DAY) / 1000);
}

/** The arguments of each command in the guide's examples, including those in a crontab or a workflow. */
function commandsIn(guide) {
  const text = readFileSync(projectPath(`docs/guides/${guide}.md`), "utf8")
    .replaceAll("\\\n", "")
    .replace(/2026(-\d\d)*/g, (date) => DATES[date]);
  const commands = text.matchAll(/(?:^|\* |run: )osm-changesets ((?:"[^"]*"|[^"\n|])+)/gm);
  return [...commands].map(([, line]) => line.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', "")));
}

/** Follows the guide in a new folder, which becomes the working directory. Returns each command's standard output. */
async function follow(context, guide) {
  const dump = tempFile(osm(recordsBetween(0, DUMPED), ` timestamp="${iso(DUMPED)}"`));
  const [folder, previous] = [dirname(dump), process.cwd()];
  const host = await serve(context, (request, response) => {
    const path = join(folder, decodeURIComponent(request.url));
    const isFile = statSync(path, { throwIfNoEntry: false })?.isFile();
    return isFile ? sendFile(request, response, readFileSync(path)) : response.writeHead(404).end();
  });
  const { diffs } = await serveDiffs(context, diffFiles());
  const sync = ["--dump", dump, "--feed", writeRecentFeed()];
  const sources = { sync, campaign: [...sync, "--diffs", diffs] };
  writeAt(join(folder, "ghent.geojson"), '{"type":"Polygon","coordinates":[[[3,51],[4,51],[4,52],[3,52],[3,51]]]}');
  process.chdir(folder);
  context.after(() => process.chdir(previous));
  const outputs = [];
  for (const words of commandsIn(guide)) {
    const args = words.map((word) => word.replace("https://example.org", host.url).replace(/^\/data\//, ""));
    outputs.push((await succeed([...args, ...(sources[args[0]] ?? [])])).stdout);
  }
  return outputs;
}

const idsIn = (csv) => csv.match(/^\d+/gm).map(Number);

describe("the guide", () => {
  it("to keeping a dataset current", async (context) => {
    const outputs = await follow(context, "keep-current");
    assert.deepEqual(outputs, ["", "editor,n\niD,6\n", "", "", ""]);
  });

  it("to a mapathon's results", async (context) => {
    const outputs = await follow(context, "mapathon");
    assert.deepEqual(outputs, ["", "", "editor,buildings\niD,2\n"]);
    assert.match(readFileSync(join("ktm", "report.html"), "utf8"), /Kathmandu mapathon[\s\S]*>Student</);
    assert.deepEqual(idsIn(readFileSync(join("ktm", "mappers.csv"), "utf8")), [3, 4]);
  });

  it("to looking after a community", async (context) => {
    const [, , recent, welcome, reviews, unanswered, account, , bareIds] = await follow(context, "community");
    assert.deepEqual([recent, reviews, account].map(idsIn), [[6, 2], [6], [2, 1]]);
    assert.equal(welcome, "mapper,first_changeset,changesets,new_to_openstreetmap\nNewcomer,6,1,true\n");
    assert.equal(unanswered, "id,user,asked_by,question\n1,Example Mapper,Helper,Why?\n");
    assert.equal(bareIds, "2\n1\n");
    assert.equal(JSON.parse(readFileSync("changesets.geojson", "utf8")).features.length, 2);
    assert.match(readFileSync("november.html", "utf8"), /Mapping in Ghent/);
  });

  it("to publishing a dataset", async (context) => {
    const [, , , inspection, month] = await follow(context, "publish");
    assert.match(inspection, /changesets: 6 rows/);
    assert.deepEqual(idsIn(month), [5, 4, 3]);
    assert.deepEqual(
      (await readRows(join(process.cwd(), "nepal"))).map(({ id }) => id),
      [3, 4, 5],
    );
  });
});
