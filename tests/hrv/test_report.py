import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from unspike import study

BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)

# Uses the page as a person would, and leaves what it saw in the title.
DRIVER = """<script>
const seen = [], beats = () => (drawTachogram(), seen.push(tachogram.dataset.beats));
beats();
byId("next").click(); beats();
for (let i = 0; i < 9; i++) byId("zoom-in").click();
beats();
byId("whole").click(); beats();
const inked = [...document.querySelectorAll("canvas[id]")].filter(
  (c) => c.getContext("2d").getImageData(0, 0, c.width, c.height).data
    .some((v, i, a) => i % 4 == 2 && v - a[i - 2] > 80));
document.title = `seen ${seen.join(" ")} ${inked.length}`;
</script>"""


def test_users_text_stays_text_and_nothing_is_fetched(command):
    name = "<img src=x onerror=alert(1)>{{7}}.txt"
    np.savetxt(
        name, study.tachogram(400, seed=0).intervals, header="</script><b>title\nrr", comments=""
    )
    assert command("hrv", name, "-o", "out")[0] == 0
    page = next(Path("out").glob("*.html")).read_text("utf-8")
    assert "&lt;img src=x onerror=alert(1)&gt;{{7}}" in page
    assert "&lt;/script&gt;&lt;b&gt;title" in page
    assert not re.search(r"<img|<b>|<link|https?://|<script src", page)


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_whole_day_zooms_to_single_beats_in_a_browser(command, data, tmp_path):
    assert command("hrv", data / "holter/nsr001.ecg", "-o", ".")[0] == 0
    page = tmp_path / "nsr001_report.html"
    page.write_text(page.read_text("utf-8").replace("</body>", DRIVER), "utf-8")
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    dom = subprocess.run(
        [BROWSER, *flags, f"--user-data-dir={tmp_path}/profile", "--dump-dom", page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    whole, flag, closest, again, plots = map(
        int, re.search(r"<title>seen ([\d ]+)", dom)[1].split()
    )
    assert whole == again == 106_459
    assert closest < 12 < flag < 200
    assert plots == 4
