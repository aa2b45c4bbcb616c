// Writes datasets into the folder given, each with the rows that it must hold, which come from the generator's model.
import { join } from "node:path";
import { changesetXml, DUMP_TIME, generateChangesets } from "#generators/dump.js";
import { generatedRow, iso, osm } from "../support/changesets.js";
import { projectPath, SAMPLE, succeed, tempFile, writeAt } from "../support/cli.js";
import { FIRST, feedFiles, writeFeed } from "../support/feed.js";

const pathOf = (name) => join(process.argv[2], name);
const all = [...generateChangesets(5000, 7)];
const rowsOf = (changesets) => changesets.map((each) => generatedRow(each, DUMP_TIME));
const xmlOf = (changesets) => changesets.map((each) => changesetXml(each, DUMP_TIME)).join("");

async function dataset(name, rows, input, ...flags) {
  await succeed(["convert", input, pathOf(name), "--slice-bytes", "40000", ...flags]);
  writeAt(pathOf(`${name}.json`), JSON.stringify(rows));
}

await dataset("default", rowsOf(all), SAMPLE);
await dataset("snappy", rowsOf(all), SAMPLE, "--compression", "snappy");
await dataset("geometry", rowsOf(all), SAMPLE, "--geometry");

const commentsOn = ({ id, comments }) =>
  Array.from({ length: comments }, (_, index) => ({
    id: index || null,
    date: (DUMP_TIME - id) * 1000,
    uid: id,
    text: `№ ${index}`,
  }));
const commentXml = ({ id, date, uid, text }) =>
  `<comment ${id ? `id="${id}"` : ""} date="${iso(date)}" uid="${uid}"><text>${text}</text></comment>`;
const discussed = all.map((each) =>
  changesetXml(each, DUMP_TIME, `<discussion>${commentsOn(each).map(commentXml).join("")}</discussion>`),
);
const discussionRows = rowsOf(all).map((row, index) => ({
  ...row,
  discussion: row.comments_count > 0 ? commentsOn(all[index]) : null,
}));
await dataset("discussions", discussionRows, tempFile(osm(discussed.join(""))), "--discussions");

// Rows are added, and old row groups get one column replaced.
const isCommented = ({ id }) => id % 700 === 0;
const later = all.map((each) => (isCommented(each) ? { ...each, comments: each.comments + 50 } : each));
await dataset("updated", rowsOf(later), tempFile(osm(xmlOf(all.slice(0, -300)))), "--geometry");
const feed = writeFeed(feedFiles([xmlOf(later.slice(-300)), xmlOf(later.filter(isCommented))]));
await succeed(["update", pathOf("updated"), "--feed", feed, "--from-sequence", String(FIRST)]);

await succeed(["elements", projectPath("fixtures/map.osm.pbf"), pathOf("elements"), "--geometry"]);
