import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { convert } from "osm-changesets";
import { generateDump } from "#generators/dump.js";
import { mergeShards } from "../../dist/commands/merge-shards.js";
import { elements } from "../../dist/tables/elements/elements.js";
import { bzip2 } from "../support/bzip2-writer.js";
import { changeset, osm } from "../support/changesets.js";
import {
  converted,
  manifestOf,
  parquetSnapshot,
  projectPath,
  refuse,
  runJson,
  SAMPLE,
  succeed,
  tempFile,
  tempPath,
} from "../support/cli.js";
import { readIds, readRows } from "../support/duckdb.js";
import { LONG } from "../support/long.js";
import { block, header } from "../support/pbf-writer.js";
import { sendFile, serve } from "../support/server.js";

/** Runs the shards last first, so that each has to guess its start. */
async function runShards(command, input, count, options) {
  const out = tempPath();
  for (let index = count - 1; index >= 0; index--)
    await command(input, out, { ...options, threads: 1, shard: `${index}/${count}` });
  return out;
}

async function expectAsUnsharded(command, input, counts, options) {
  const whole = tempPath();
  const summary = await command(input, whole, { ...options });
  const facts = (out) => ({
    ...manifestOf(out),
    writtenAt: 0,
    files: manifestOf(out).files.map(({ bytes, sha256, footerSha256, ...rest }) => rest),
  });
  for (const count of counts) {
    const out = await runShards(command, input, count, options);
    const merged = await mergeShards(out, {});
    assert.deepEqual(
      [await readRows(out, ""), facts(out), merged.warnings.length],
      [await readRows(whole, ""), facts(whole), summary.warnings.length],
    );
    assert.deepEqual(readdirSync(out), readdirSync(whole));
  }
}

const SMALL = [...generateDump(60)].join("");

describe("shards give an unsharded run's rows, in its order", () => {
  it("for pbzip2, with more shards than blocks [long]", () =>
    expectAsUnsharded(convert, SAMPLE, LONG ? [1, 2, 7] : [7], { geometry: true }));
  it("for one stream of bzip2", () =>
    expectAsUnsharded(convert, tempFile(bzip2(SMALL, { blockBytes: 1500 })), [5], { sliceBytes: 999 }));
  it("for plain XML", () => expectAsUnsharded(convert, tempFile(SMALL), [6]));

  it("for repeated ids, an invalid record, and a record that spans shards", () => {
    const long = changeset(7, "", `<tag k="a" v="${"x".repeat(2000)}"/>`);
    return expectAsUnsharded(
      convert,
      tempFile(osm([changeset(5), long, changeset("x"), changeset(5, 'uid="1"'), changeset(2)].join("\n"))),
      [9],
      { onError: "skip" },
    );
  });

  it("for PBF", () => {
    const blocks = Array.from({ length: 9 }, (_, part) =>
      block({
        nodes: [
          [part, 1, 2],
          [99 - part, 3, 4],
        ],
        ways: [[part, 1, 2]],
      }),
    );
    return expectAsUnsharded(elements, tempFile(Buffer.concat([header(), ...blocks])), [2, 14], {
      types: ["node", "way"],
    });
  });
});

describe("shards", () => {
  it("run concurrently, each of them twice, and each fetches little more than its part", async (context) => {
    const dump = Buffer.from([...generateDump(8000)].join(""));
    let sent = 0;
    const { url } = await serve(context, (request, response) => {
      sent += sendFile(request, response, dump);
    });
    const out = tempPath();
    await Promise.all([2, 0, 1, 2].map((index) => succeed(["convert", url, out, "--shard", `${index}/3`])));
    assert.ok(sent < (dump.length / 3) * 4 * 1.2, `${sent} bytes`);
    assert.equal((await runJson(["merge-shards", out])).rows, 8000);
    await succeed(["verify", out]);
    await refuse(["merge-shards", out], 1, /contains no shards/);
  });

  it("that are missing, unlike or damaged are named, and the old dataset stays", async () => {
    const { out } = await converted(tempFile(osm(changeset(1))));
    const before = parquetSnapshot(out);
    const shard = (index, input = SAMPLE, options = {}) => convert(input, out, { ...options, shard: `${index}/3` });
    await shard(0);
    await refuse(["merge-shards", out], 1, /shards are missing: 1\/3, 2\/3/);
    await shard(1, SAMPLE, { keepUser: true });
    await shard(2);
    await refuse(["merge-shards", out], 1, /shard 1\/3 was made with other options/);
    await shard(1, tempFile(readFileSync(SAMPLE)));
    await refuse(["merge-shards", out], 1, /shard 1\/3 was made with another input/);
    await shard(1);
    const path = join(out, ".osm-changesets/shards/1-of-3.shard");
    writeFileSync(path, readFileSync(path).fill(0, 5000, 5010));
    await refuse(["merge-shards", out], 1, /1-of-3\.shard: this shard's result is damaged/);
    assert.deepEqual([parquetSnapshot(out), (await runJson(["verify", out])).ok], [before, true]);
  });

  it("that a decoy misleads do not merge, until they are run in turn", async () => {
    // Read from the decoy on, the comment's end is within a processing instruction, so all seems well.
    const input = tempFile(osm(`${changeset(1)}<!--${" ".repeat(500)}${changeset(666)}<?x --><?y?>${changeset(2)}`));
    const out = await runShards(convert, input, 2);
    await refuse(["merge-shards", out], 1, /shard 1\/2 does not start where shard 0\/2 ended\n.*from 1 on again/);
    await convert(input, out, { shard: "1/2" });
    await mergeShards(out, {});
    assert.deepEqual(await readIds(out), [1, 2]);
  });

  it("say where an error is, and that they guessed their start", async () => {
    const xml = osm([...Array.from({ length: 9 }, (_, id) => changeset(id)), changeset("x")].join("\n"));
    const [input, offset] = [tempFile(xml), xml.indexOf('<changeset id="x"')];
    await refuse(
      ["convert", input, tempPath(), "--shard", "1/2"],
      1,
      /within bytes \d+ to \d+ of the file\n.*when shard 0\/2 has ended/,
    );
    const out = await runShards(convert, input, 2, { onError: "skip" });
    await refuse(["inspect", out], 1, /merge-shards/);
    await mergeShards(out, {});
    assert.equal(JSON.parse(readFileSync(join(out, "_rejected.jsonl"))).offset, offset);
  });

  it("warn if their input cannot be distinguished from another, or the dataset is newer", async (context) => {
    const { url } = await serve(context, (request, response) =>
      sendFile(request, response, Buffer.from(SMALL), { etag: "" }),
    );
    const out = await runShards(convert, url, 2);
    await convert(SAMPLE, out);
    assert.match((await mergeShards(out, {})).warnings.join("\n"), /no ETag or date.*\n.*older than the dataset/);
  });

  it("end well if the merge overtakes them", async (context) => {
    const dump = Buffer.from([...generateDump(3000)].join(""));
    let beforeAnswer;
    const { url } = await serve(context, async (request, response) => {
      // The last step of the shard's reading, beyond its own range.
      if (request.headers.range.startsWith(`bytes=${Math.floor(dump.length / 2)}-`)) await beforeAnswer?.();
      sendFile(request, response, dump);
    });
    const out = await runShards(convert, url, 2);
    beforeAnswer = () => mergeShards(out, {});
    assert.equal((await runJson(["convert", url, out, "--shard", "0/2"])).unchanged, true);
    assert.equal((await runJson(["verify", out])).rows, 3000);
  });

  it("have a stream's CRC checked across them", async () => {
    const out = await runShards(convert, tempFile(bzip2(SMALL, { blockBytes: 1500, streamCrc: 1 })), 3);
    await refuse(["merge-shards", out], 1, /a stream fails its CRC check/);
  });

  it("say why an input cannot be split", async (context) => {
    const { url } = await serve(context, (request, response) =>
      sendFile(request, response, Buffer.from(SMALL), { ranges: false }),
    );
    const cases = [
      [["convert", "-"], /a pipe can be read only from its start/],
      [["convert", tempFile(gzipSync(SMALL))], /gzip can be unpacked only from its start/],
      [["convert", tempFile(Buffer.from(`\ufeff${SMALL}`, "utf16le"))], /UTF-16LE/],
      [["convert", url], /does not support range requests/],
      [["convert", SAMPLE, SAMPLE], /splits one input/],
      [["elements", "--geometry", projectPath("fixtures/map.osm.pbf")], /a way may need nodes from any part/],
    ];
    for (const [args, message] of cases) await refuse([...args, tempPath(), "--shard", "1/2"], 2, message);
    await refuse(["convert", SAMPLE, tempPath(), "--shard", "2/2"], 2, /--shard: expected I\/N/);
  });
});
