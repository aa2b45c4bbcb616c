// Makes the manual's two pictures from generated data. Needs chromium. Usage: node bench/dist/pictures.js
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { feature } from "topojson-client";
import { diffStateOf, osmChangeOf, UploadMaker } from "#generators/diffs.js";
import { changesetXml, DUMP_TIME, generateChangesets, instant } from "#generators/dump.js";
import { Random, times } from "#generators/random.js";
import { ours, projectPath, run } from "./measure.js";

const folder = mkdtempSync(join(tmpdir(), "pictures-"));
const random = new Random(5);
const scatter = (reach: number): number => (random.next() + random.next() - 1) * reach;

function write(name: string, content: string | Buffer): string {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

const writeDump = (records: string[]): string =>
  write("in.osm", `<osm timestamp="${instant(DUMP_TIME)}">${records.join("")}</osm>`);

/** The generator spreads its mappers evenly over the globe. Here they move to made-up towns in and around Czechia. */
function countryPage(): string {
  const towns = times(120, () => [48.5 + random.next() * 2.6, 12 + random.next() * 7]);
  const records = [...generateChangesets(300_000)].map((changeset) => {
    const [town, reach] = [random.popular(towns), 0.03 + 0.4 * random.next() ** 4];
    const [lat, lon] = [town[0] + scatter(reach), town[1] + scatter(reach)];
    return changesetXml({ ...changeset, box: [lat, lon, lat, lon] }, DUMP_TIME);
  });
  const atlas = JSON.parse(readFileSync(new URL(import.meta.resolve("world-atlas/countries-10m.json")), "utf8"));
  const czechia = atlas.objects.countries.geometries.find(({ id }: { id: string }) => id === "203");
  const area = write("czechia.geojson", JSON.stringify(feature(atlas, czechia)));
  const [dataset, page] = [join(folder, "out"), join(folder, "report.html")];
  run(ours("convert", writeDump(records), dataset));
  const selection = ["--area", area, "--since", "2025", "--until", "2026"];
  run(ours("report", dataset, ...selection, "--title", "A year of mapping in Czechia", "--output", page));
  return page;
}

function mapathonPage(): string {
  const start = Date.parse("2026-11-14T18:00+05:45") / 1000;
  const maker = new UploadMaker(5);
  const mappers = times(34, () => 1 + Math.floor(random.next() * 999));
  const moments = times(420, () => start + 5400 + Math.floor(scatter(5400))).sort((a, b) => a - b);
  const uploads = moments.map((time, index) => maker.upload(index + 1, time, 10 + random.skewed(200)));
  const records = uploads.map(({ 0: { changeset: id, time }, length: changes }) => {
    const uid = random.popular(mappers);
    const [lat, lon] = [27.7 + scatter(0.05), 85.32 + scatter(0.08)];
    const tags: [string, string][] = [
      ["comment", "#ktmmapathon"],
      ["created_by", uid % 5 === 0 ? "JOSM/1.5 (19400 en)" : "iD 2.36"],
    ];
    const user = { uid, name: `mapper_${uid}` };
    const box: [number, number, number, number] = [lat, lon, lat, lon];
    return changesetXml({ id, created: time, closed: time, user, box, changes, comments: 0, tags }, DUMP_TIME);
  });
  // A feed of three diffs: before the event, the event, and after it.
  for (const [sequence, stamp] of [start - 3600, start + 3 * 3600, DUMP_TIME].entries()) {
    write(
      `diffs/000/000/00${sequence}.osc.gz`,
      gzipSync([...osmChangeOf(() => (sequence === 1 ? uploads : []))].join("")),
    );
    for (const name of [`000/000/00${sequence}.state.txt`, "state.txt"])
      write(`diffs/${name}`, diffStateOf(sequence, stamp));
  }
  write("feed/state.yaml", `last_run: ${instant(DUMP_TIME - 3600)}\nsequence: 0\n`);
  const sources = ["--dump", writeDump(records), "--feed", join(folder, "feed"), "--diffs", join(folder, "diffs")];
  const period = ["--since", "2026-11-14T18:00", "--until", "2026-11-14T21:00", "--time-zone", "Asia/Kathmandu"];
  const event = ["--hashtag", "ktmmapathon", "--title", "Kathmandu mapathon"];
  run(ours("campaign", join(folder, "ktm"), ...event, ...period, ...sources));
  return join(folder, "ktm", "report.html");
}

function photograph(page: string, picture: string, height: number): void {
  writeFileSync(page, readFileSync(page, "utf8").replace("</p>", " · <b>generated data</b></p>"));
  run([
    ...["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--hide-scrollbars"],
    ...["--disable-background-networking", "--disable-component-update", "--disable-sync", "--log-level=3"],
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
    `--user-data-dir=${join(folder, "profile")}`,
    `--window-size=900,${height}`,
    `--screenshot=${projectPath(picture)}`,
    pathToFileURL(page).href,
  ]);
}

try {
  photograph(countryPage(), "docs/reference/report.png", 1272);
  photograph(mapathonPage(), "docs/guides/mapathon.png", 900);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
