"""The page of `report`, in Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

CHARTS = ["map", "changesets", "edits", "contributors", "editors"]

# The report has no script, so a page around it does the measuring, at a phone's width and a desktop's.
FRAME = """<!doctype html><link rel="icon" href="data:,">
<iframe src="report.html" width="360"></iframe><iframe src="report.html" width="1200"></iframe><output></output>
<script>
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(({ contentDocument: page }) => {
    for (const details of page.querySelectorAll("details")) details.open = true;
    const drawn = [...page.querySelectorAll("svg")].filter((svg) => svg.clientWidth > 250 && svg.getBBox().height > 50);
    const land = page.querySelector(".land");
    const { width, height } = land.ownerSVGElement.viewBox.baseVal;
    return {
      charts: drawn.map((svg) => svg.closest("section").id),
      tables: [...page.querySelectorAll("table")].filter((table) => table.tBodies[0].rows.length > 0).length,
      title: page.title === page.querySelector("h1").textContent && page.title.startsWith("</title>"),
      outlined: page.querySelector(".area").getBBox().height > height / 2,
      cellsFit: [...page.querySelectorAll(".ranking td")].every((cell) => cell.scrollWidth <= cell.clientWidth),
      scripts: page.scripts.length,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      landAtCentreAndEdge: [width / 2, 5].map((x) => land.isPointInFill(new DOMPoint(x, height / 2))),
    };
  });
  document.querySelector("output").textContent = JSON.stringify(seen);
};
</script>"""

TITLE = "</title></h1><img src=title.png>" + "W" * 80
TAGS = {
    "created_by": "<img src=editor.png> 1",
    "imagery_used": "</text></svg><img src=imagery.png><script>console.error(1)</script>;Bing",
    "comment": "#roads #paths",
}


@pytest.fixture(scope="module")
def site(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    tags = "".join(f'<tag k="{key}" v="{html.escape(value)}"/>' for key, value in TAGS.items())
    # On Malta, so that the map has land in its middle and sea at its edge.
    records = "".join(
        f'<changeset id="{day}" created_at="2026-01-{day:02}T00:00:00Z" uid="{day % 3}" num_changes="{day}" '
        f'min_lon="{lon}" max_lon="{lon}" min_lat="{lat}" max_lat="{lat}">{tags if day > 1 else ""}</changeset>'
        for day, (lon, lat) in enumerate([(14.35, 35.98), (14.53, 35.8)] * 5, 1)
    )
    (folder / "in.osm").write_text(f"<osm>{records}</osm>")
    cli("convert", folder / "in.osm", folder / "out", "--quiet")
    ring = [[14.3, 35.78], [14.58, 35.78], [14.58, 36.0], [14.3, 36.0], [14.3, 35.78]]
    (folder / "area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    flags = ["--area", folder / "area.geojson", "--title", TITLE, "--mappers", "--quiet"]
    cli("report", folder / "out", "--output", folder / "report.html", *flags)
    (folder / "frame.html").write_text(FRAME)
    return folder


def visit(folder, page, profile):
    """Returns the page's DOM, the paths that it asked for, and its console's lines."""
    requests = set()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.add(self.path)

    chromium = shutil.which("chromium")
    assert chromium, "this test needs chromium on the PATH"
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--no-proxy-server", f"--user-data-dir={profile}"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--enable-logging=stderr", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = [chromium, *flags, f"http://127.0.0.1:{server.server_port}/{page}"]
        try:
            result = subprocess.run(command, check=True, capture_output=True, text=True, timeout=120)
        finally:
            server.shutdown()
    return result.stdout, requests, [line for line in result.stderr.splitlines() if ":CONSOLE" in line]


def test_draws_every_chart_without_a_request_or_an_error(site, tmp_path):
    dom, requests, console = visit(site, "frame.html", tmp_path)
    expected = {"charts": CHARTS, "tables": 8, "scripts": 0, "overflow": 0, "landAtCentreAndEdge": [True, False]}
    expected |= {"title": True, "outlined": True, "cellsFit": True}
    assert json.loads(re.search("<output>(.*?)</output>", dom)[1]) == [expected, expected]
    assert (requests, console) == ({"/frame.html", "/report.html"}, [])


def test_its_policy_blocks_a_request_and_the_console_shows_that(site, tmp_path):
    (site / "spoilt.html").write_text((site / "report.html").read_text().replace("<main>", '<main><img src="a.png">'))
    _, requests, console = visit(site, "spoilt.html", tmp_path)
    assert requests == {"/spoilt.html"}
    assert "Content Security Policy" in "".join(console)
