// Makes docs/reference/report.png from generated changesets. Needs chromium. Usage: node bench/dist/report-picture.js
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { feature } from "topojson-client";
import { changesetXml, DUMP_TIME, generateChangesets, instant } from "#generators/dump.js";
import { Random, times } from "#generators/random.js";
import { ours, projectPath, run } from "./measure.js";

// The generator spreads its mappers evenly over the globe. Here they move to made-up towns in and around Czechia.
const random = new Random(5);
const towns = times(120, () => [48.5 + random.next() * 2.6, 12 + random.next() * 7]);
const scatter = (reach: number): number => (random.next() + random.next() - 1) * reach;
const records = [...generateChangesets(300_000)].map((changeset) => {
  const [town, reach] = [random.popular(towns), 0.03 + 0.4 * random.next() ** 4];
  const [lat, lon] = [town[0] + scatter(reach), town[1] + scatter(reach)];
  return changesetXml({ ...changeset, box: [lat, lon, lat, lon] }, DUMP_TIME);
});

const atlas = JSON.parse(readFileSync(new URL(import.meta.resolve("world-atlas/countries-10m.json")), "utf8"));
const czechia = atlas.objects.countries.geometries.find(({ id }: { id: string }) => id === "203");

const folder = mkdtempSync(join(tmpdir(), "report-picture-"));
try {
  const [input, area, dataset, page] = ["in.osm", "czechia.geojson", "out", "report.html"].map((name) =>
    join(folder, name),
  );
  writeFileSync(input, `<osm timestamp="${instant(DUMP_TIME)}">${records.join("")}</osm>`);
  writeFileSync(area, JSON.stringify(feature(atlas, czechia)));
  run(ours("convert", input, dataset));
  const selection = ["--area", area, "--since", "2025", "--until", "2026"];
  run(ours("report", dataset, ...selection, "--title", "A year of mapping in Czechia", "--output", page));
  writeFileSync(page, readFileSync(page, "utf8").replace("</p>", " · <b>generated data</b></p>"));
  run([
    ...["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--hide-scrollbars"],
    ...["--disable-background-networking", "--disable-component-update", "--disable-sync", "--log-level=3"],
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
    `--user-data-dir=${join(folder, "profile")}`,
    "--window-size=900,1272",
    `--screenshot=${projectPath("docs/reference/report.png")}`,
    pathToFileURL(page).href,
  ]);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
