import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { changeset, osm } from "../support/changesets.js";
import {
  converted,
  manifestOf,
  projectPath,
  refuse,
  run,
  runJson,
  SAMPLE,
  succeed,
  tempFile,
  tempPath,
} from "../support/cli.js";
import { inYears } from "../support/commits.js";
import { LONG_ONLY } from "../support/long.js";
import { startS3 } from "../support/s3-server.js";
import { sendFile, serve } from "../support/server.js";

const { createBucket } = await startS3();
const IDS = "select string_agg(id, ' ' order by id) from changesets";
const idsIn = async (location, ...flags) =>
  (await succeed(["query", location, IDS, "--no-header", ...flags])).stdout.trim();

/** One changeset, and one file, for each of these months. */
const MONTHS = ["2019-12", "2020-01", "2020-02", "2020-03", "2021-01"];
const BY_ID = [
  tempFile(
    osm(MONTHS.map((month, index) => `<changeset id="${index}000" created_at="${month}-15T00:00:00Z"/>`).join("")),
  ),
  ...["--ids-per-file", "1000"],
];
const FEBRUARY = ["--since", "2020-02", "--until", "2020-03"];
const { out: MONTHLY } = await converted(...BY_ID);

/** Serves `site.folder` below /data. `site.whole` lists the data files that were sent completely. */
async function publish(context, folder, answer = {}) {
  process.env.XDG_CACHE_HOME = tempPath();
  const site = { folder, whole: [], missing: 404, before() {} };
  const { url, requests } = await serve(context, (request, response) => {
    const path = decodeURIComponent(request.url.replace(/^\/data\/|\?.*/g, ""));
    site.before(path);
    if (path === "" || !existsSync(join(site.folder, path))) return response.writeHead(site.missing).end();
    const bytes = readFileSync(join(site.folder, path));
    const etag = `"${createHash("md5").update(bytes).digest("hex")}"`;
    const sent = sendFile(request, response, bytes, { etag, ...answer });
    if (sent === bytes.length && path.endsWith(".parquet")) site.whole.push(path);
  });
  return Object.assign(site, { url: `${url}/data`, requests });
}

function copyOf(folder) {
  const copy = tempPath();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

describe("a dataset on a web host", () => {
  for (const ranges of [true, false])
    it(
      `is read by every command ${ranges ? "with ranges" : "without ranges [long]"}`,
      ranges ? {} : LONG_ONLY,
      async (context) => {
        const { url } = await publish(context, MONTHLY, { ranges });
        assert.equal(await idsIn(`${url}/`, ...FEBRUARY), "2000");
        assert.equal(await idsIn(`${url}/_manifest.json`), "0 1000 2000 3000 4000");
        const joined = await succeed(["query", MONTHLY, "--with", `web=${url}`, "select count(*) n from web"]);
        assert.equal(joined.stdout, "n\n5\n");
        assert.deepEqual(await runJson(["report", url]), await runJson(["report", MONTHLY]));
        assert.equal((await runJson(["inspect", url])).rows, 5);
        const verified = await succeed(["verify", url]);
        assert.match(verified.stderr, /^fetching 5 files \([\d.]+ kB\) to check the contents\n.* is valid/);
      },
    );

  it("is read in every format version [long]", LONG_ONLY, async (context) => {
    for (const version of [1, 2, 3]) {
      const folder = projectPath(`fixtures/format-${version}`);
      const { url } = await publish(context, folder);
      assert.equal(await idsIn(url, "--since", "2010-06"), await idsIn(folder, "--since", "2010-06"));
    }
  });

  it("gives only the files of a period, and each of them once", async (context) => {
    const { url, whole, requests } = await publish(context, MONTHLY);
    assert.equal(await idsIn(url, ...FEBRUARY), "2000");
    assert.deepEqual(whole.splice(0), ["opened_year=2020/part-2.parquet"]);
    assert.doesNotMatch(
      requests
        .splice(0)
        .map((request) => request.url)
        .join(),
      /2019|2021/,
    );
    assert.equal(await idsIn(url, ...FEBRUARY), "2000");
    assert.deepEqual(
      requests.map((request) => request.url),
      ["/data/_manifest.json"],
    );
    assert.equal(await idsIn(url, "--since", "2020-02"), "2000 3000 4000");
    assert.deepEqual(whole.sort(), ["opened_year=2020/part-3.parquet", "opened_year=2021/part-4.parquet"]);
    assert.equal(await idsIn(url, "--since", "2030"), '""');
  });

  it("is inspected without a whole data file [long]", LONG_ONLY, async (context) => {
    const { out } = await converted(SAMPLE, "--partition-by", "none");
    const { url, whole } = await publish(context, out);
    assert.deepEqual(await runJson(["inspect", url]), await runJson(["inspect", out]));
    assert.deepEqual(whole, []);
    const plain = await publish(context, out, { ranges: false });
    assert.match((await runJson(["inspect", plain.url])).warnings.join(), /does not support range requests/);
  });

  it("is read from the new manifest if the publisher commits, even if that manifest comes late", async (context) => {
    const [older, newer] = [
      await converted(inYears({ 1: 2009, 2: 2010 })),
      await converted(inYears({ 3: 2010, 4: 2011 })),
    ];
    for (const read of [idsIn, async (url) => ((await runJson(["verify", url])).ok ? "3 4" : "")]) {
      const site = await publish(context, older.out);
      let manifests = 0;
      site.before = (path) => {
        site.folder = (path === "_manifest.json" && ++manifests <= 2 ? older : newer).out;
      };
      assert.equal(await read(site.url), "3 4");
    }
  });

  it("is given up if the publisher commits during every download", async (context) => {
    const site = await publish(context, copyOf(MONTHLY));
    const manifest = manifestOf(MONTHLY);
    site.before = () => {
      const files = [{ ...manifest.files[0], sha256: String(site.requests.length).padStart(64, "0") }];
      writeFileSync(join(site.folder, "_manifest.json"), JSON.stringify({ ...manifest, files }));
    };
    await refuse(["query", site.url, IDS], 75, /changed during each of 10 downloads/);
  });

  it("is refused if a file is damaged, too long or missing, and no secret is shown", async (context) => {
    const site = await publish(context, copyOf(MONTHLY));
    const secret = `${site.url.replace("//", "//me:secret@")}?token=secret`;
    const file = join(site.folder, "opened_year=2020", "part-2.parquet");
    const bytes = readFileSync(file);
    for (const [damage, message] of [
      [() => writeFileSync(file, Buffer.from(bytes).fill("!", 10, 11)), /part-2\.parquet: its checksum does not match/],
      [() => writeFileSync(file, Buffer.concat([bytes, bytes])), /part-2\.parquet: (its checksum|it has .* bytes)/],
      [() => rmSync(file), /part-2\.parquet: it is missing/],
    ]) {
      damage();
      for (const command of [
        ["query", secret, IDS, ...FEBRUARY],
        ["verify", secret],
      ]) {
        const { code, stdout, stderr } = await run([...command, "--retries", "0"]);
        assert.match(stderr, message);
        assert.doesNotMatch(stderr, /secret/);
        assert.deepEqual([code, stdout], [1, ""]);
      }
    }
    assert.ok(site.requests.every(({ url, authorization }) => url.endsWith("?token=secret") && authorization));
  });

  it("cannot name a path outside itself, or send commands to the terminal", async (context) => {
    const site = await publish(context, copyOf(MONTHLY));
    const manifest = manifestOf(MONTHLY);
    const change = (changes) =>
      writeFileSync(join(site.folder, "_manifest.json"), JSON.stringify({ ...manifest, ...changes }));
    const withEntry = (entry) => change({ files: [{ ...manifest.files[0], ...entry }] });
    for (const entry of [
      { path: "../part-0.parquet" },
      { path: "a=1/../../part-0.parquet" },
      { path: "a=\\..\\/part-0.parquet" },
      { path: "a=%zz/part-0.parquet" },
      { sha256: "../a" },
    ]) {
      withEntry(entry);
      await refuse(["query", site.url, IDS], 1, /it is not a valid manifest/);
    }
    change({ files: [manifest.files[0], manifest.files[0]] });
    await refuse(["query", site.url, IDS], 1, /a file is listed twice/);
    change({ options: { ...manifest.options, area: { vertices: "many" } } });
    await refuse(["inspect", site.url], 1, /option area.* is invalid/);
    withEntry({ path: "%2e%2e%2f?=#/part-0.parquet" });
    await refuse(["query", site.url, IDS, "--retries", "0"], 1, /it is missing/);
    assert.ok(site.requests.some(({ url }) => url === "/data/%252e%252e%252f%3F=%23/part-0.parquet"));
    change({ source: { ...manifest.source, name: "\u001b[2Jname" } });
    assert.equal((await succeed(["inspect", site.url])).stdout.includes("\u001b"), false);
  });

  it(
    "is converted without the log of rejected records, on a host that hides what is missing [long]",
    LONG_ONLY,
    async (context) => {
      const { out } = await converted(tempFile(osm(changeset(1) + changeset("x"))), "--on-error", "skip");
      rmSync(join(out, "_rejected.jsonl"));
      const site = Object.assign(await publish(context, out), { missing: 403 });
      assert.equal(await idsIn((await converted(`${site.url}/`)).out), "1");
    },
  );

  it("is not converted with another commit's log of rejected records", async (context) => {
    const rejecting = async (id) =>
      (await converted(tempFile(osm(changeset(1) + changeset(id))), "--on-error", "skip")).out;
    const [site, next, out] = [await publish(context, await rejecting("x")), await rejecting("later"), tempPath()];
    site.before = (path) => {
      if (path === "_rejected.jsonl") site.folder = next;
    };
    await refuse(["convert", `${site.url}/`, out], 75, /changed while it was read/);
    await succeed(["convert", `${site.url}/`, out]);
    assert.match(readFileSync(join(out, "_rejected.jsonl"), "utf8"), /"value":"later"/);
  });

  it("cannot be written, and a URL without a manifest is not a dataset", async (context) => {
    const { url } = await publish(context, MONTHLY);
    const input = tempFile(osm(changeset(1)));
    for (const command of [
      ["convert", input, url],
      ["update", url, "--feed", url],
      ["sync", url, "--dump", input, "--feed", url],
      ["merge-shards", url],
    ])
      await refuse(command, 2, /cannot write to .*: an http\(s\) URL can only be read/);
    await refuse(["inspect", `${url}/other`], 1, /other is not a dataset: it has no _manifest\.json/);
  });
});

it("a bucket gives only the files of a period [long]", LONG_ONLY, async () => {
  process.env.XDG_CACHE_HOME = tempPath();
  const bucket = createBucket();
  await succeed(["convert", BY_ID[0], bucket.url, ...BY_ID.slice(1)]);
  const fromStart = [];
  bucket.before = ({ headers, key }) => headers.range?.startsWith("bytes=0-") && fromStart.push(key);
  assert.equal(await idsIn(bucket.url, ...FEBRUARY), "2000");
  assert.deepEqual(fromStart, ["opened_year=2020/part-2.parquet"]);
});

it("does not skip a file because of statistics that are damaged but plausible", async (context) => {
  const folder = copyOf(MONTHLY);
  const path = join(folder, "opened_year=2020", "part-2.parquet");
  const [right, wrong] = [1, 5].map((month) => Buffer.from(BigInt64Array.of(BigInt(Date.UTC(2020, month, 15))).buffer));
  const bytes = readFileSync(path);
  const footer = bytes.subarray(-8 - bytes.readUInt32LE(bytes.length - 8));
  while (footer.includes(right)) wrong.copy(footer, footer.indexOf(right));
  writeFileSync(path, bytes);
  const { url } = await publish(context, folder);
  await refuse(["convert", folder, tempPath(), ...FEBRUARY], 1, /footer's checksum does not match/);
  await refuse(["query", url, IDS, ...FEBRUARY, "--retries", "0"], 1, /footer's checksum does not match/);
});
