import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import simulate_ecg

from unspike import hrv, study
from unspike.hrv._recording import clock

pytestmark = pytest.mark.slow

BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)

INKED_PLOTS = """[...document.querySelectorAll("canvas[id]")].filter(
  (c) => c.getContext("2d").getImageData(0, 0, c.width, c.height).data
    .some((v, i, a) => i % 4 == 2 && v - a[i - 2] > 80)).length"""


@pytest.fixture
def page():
    """A browser tab that can reach no network, and whose script errors fail the test."""
    if BROWSER is None:
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        tab, errors = browser.new_page(), []
        tab.on("pageerror", lambda error: errors.append(error))
        yield tab
        assert not errors


def beats_in_view(page):
    return page.evaluate("drawTachogram(), Number(tachogram.dataset.beats)")


def place_of(page, interval):
    """Where on the screen the tachogram shows it."""
    box = page.locator("#tachogram").bounding_box()
    return box["x"] + page.evaluate(f"plot.x(before.times[{interval}])"), box["y"] + 100


def test_users_text_stays_text_and_nothing_is_fetched(command):
    name = "<img src=x onerror=alert(1)>{{7}}.txt"
    rr = study.tachogram(400, seed=0).intervals
    np.savetxt(name, rr)
    Path("p.csv").write_text("</script><b>title,0,300")
    assert command("hrv", name, "--periods", "p.csv", "-o", "out")[0] == 0
    page = next(Path("out").glob("*.html")).read_text("utf-8")
    assert "&lt;img src=x onerror=alert(1)&gt;{{7}}" in page
    assert "&lt;/script&gt;&lt;b&gt;title" in page
    assert not re.search(r"<img|<b>|<link|https?://|<script src", page)


def test_a_whole_day_zooms_to_single_beats_in_a_browser(command, data, tmp_path, page):
    assert command("hrv", data / "holter/nsr001.ecg", "-o", ".")[0] == 0
    page.goto((tmp_path / "nsr001_report.html").as_uri())
    assert beats_in_view(page) == 106_459
    page.click("#next")
    assert 12 < beats_in_view(page) < 200
    for _ in range(9):
        page.click("#zoom-in")
    assert beats_in_view(page) < 12
    page.click("#whole")
    assert beats_in_view(page) == 106_459
    assert page.evaluate(INKED_PLOTS) == 8


def test_marks_made_in_the_report_come_back_through_the_command(command, tmp_path, page):
    rr = study.tachogram(120, seed=0).intervals
    rr[30:32] += -250, 250
    np.savetxt("rr.txt", rr)

    def run(*flags):
        assert command("hrv", "rr.txt", "-o", ".", *flags)[0] == 0
        page.goto((tmp_path / "rr_report.html").as_uri())
        with open("rr_changes.csv") as file:
            rows = list(csv.DictReader(file))
        return {int(row["index"]): row["kind"] for row in rows if row["kind"] != "normal"}

    def save():
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(download.value.suggested_filename)
        return "--overrides", "rr_overrides.csv"

    assert run() == {30: "premature", 31: "premature"}
    for interval in (30, 31):
        page.mouse.click(*place_of(page, interval))
        page.click("#mark-normal")
    page.keyboard.down("Shift")
    page.mouse.move(*place_of(page, 79))
    page.mouse.down()
    page.mouse.move(*place_of(page, 70), steps=3)
    page.mouse.up()
    page.keyboard.up("Shift")
    page.click("#mark-excluded")
    assert run(*save()) == dict.fromkeys(range(70, 80), "excluded")

    # The new report still holds the marks, so a second round adds to them.
    page.mouse.click(*place_of(page, 79))
    page.click("#unmark")
    assert run(*save()) == dict.fromkeys(range(70, 79), "excluded")


def test_periods_and_trends_zoom_with_the_tachogram(command, tmp_path, page):
    np.savetxt("rr.txt", study.tachogram(3000, missed=0.02, seed=0).intervals)
    Path("periods.csv").write_text("<i>rest,0,600\ntask,900,1500\nlater,9000,9600\n")
    assert command("hrv", "rr.txt", "-o", ".", "--periods", "periods.csv")[0] == 0
    page.goto((tmp_path / "rr_report.html").as_uri())
    assert re.search(r"<i>rest.* to .*task.*later.*Absent", page.inner_text("#periods"), re.S)

    def spans():
        beats_in_view(page)
        return {canvas.get_attribute("data-seconds") for canvas in page.locator(".trend").all()}

    page.click("#periods a >> text=task")
    page.wait_for_function("() => view.low > 0")
    assert spans() == {"780 1620"}
    before = beats_in_view(page)
    page.locator("#trend-rmssd").hover()
    page.mouse.wheel(0, -100)
    page.wait_for_function("() => view.low > 780")
    assert (len(spans()), beats_in_view(page) < before) == (1, True)


def test_the_page_holds_every_beat_in_a_few_bytes(command, tmp_path, page):
    rr = study.tachogram(50_000, missed=0.03, extra=0.03, premature=0.03, seed=0).intervals
    rr[100] = 9000
    times = np.cumsum(rr) / 1000 + 77 * (np.arange(len(rr)) > 500)
    np.savetxt("rr.csv", np.c_[times, rr], "%.4f", ",", header="time,rr", comments="")
    assert command("hrv", "rr.csv", "-o", ".")[0] == 0
    assert Path("rr_report.html").stat().st_size < 8 * len(rr)
    page.goto((tmp_path / "rr_report.html").as_uri())
    result = hrv.correct(hrv.read("rr.csv"))
    for name, beats in (("before", result.original), ("after", result)):
        shown = json.loads(
            page.evaluate(f"JSON.stringify([[...{name}.times], [...{name}.values]])")
        )
        np.testing.assert_allclose(shown[0], beats.times, atol=0.01, rtol=0)
        np.testing.assert_allclose(shown[1], beats.intervals, atol=1 / 16, rtol=0)


def test_a_time_may_be_a_numpy_number():
    assert [clock(np.float64(s)) for s in (-61, 3725)] == ["-0:01:01", "1:02:05"]


def test_the_signal_is_shown_around_a_flagged_or_clicked_beat(command, tmp_path, page):
    pytest.importorskip("edfio")
    times, is_odd = simulate_ecg.beats(120)
    is_odd[[60, 100]] = True
    y = simulate_ecg.ecg(times, is_odd, 120, 250)
    y[:2500] = 0
    simulate_ecg.write_edf("a.edf", 250, **{"<b>ECG": y})
    assert command("hrv", "a.edf", "-o", ".")[0] == 0
    page.goto((tmp_path / "a_report.html").as_uri())
    assert page.locator("b").count() == 0

    def shown():
        return page.evaluate("drawTachogram(), [stripPlot.low, stripPlot.high]")

    for beat in (60, 100):
        page.click("#next")
        assert shown()[0] < times[beat] < shown()[1]
    at = page.evaluate("Math.round(before.times[5] * signal.rate)")
    around = page.evaluate(f"Array.from({{length: 41}}, (_, k) => sampleAt({at - 20} + k))")
    assert abs(np.argmax(around) - 20) <= 2  # the mark is on the R wave

    page.click("#whole")
    beats_in_view(page)
    page.mouse.click(*place_of(page, 20))
    assert shown()[0] < page.evaluate("before.times[20]") < shown()[1]
    middle = page.evaluate("stripPlot.x(before.times[21] - 0.3)")
    page.click("#signal", position={"x": middle, "y": 80})
    assert "Interval 21 is selected" in page.inner_text("#marking")


def test_a_signal_that_does_not_fit_is_kept_near_the_flags(command, tmp_path, page, monkeypatch):
    pytest.importorskip("edfio")
    monkeypatch.setattr("unspike.hrv._output.report_signal._BUDGET", 4000)
    times, is_odd = simulate_ecg.beats(200)
    is_odd[200] = True
    simulate_ecg.write_edf("a.edf", 250, ECG=simulate_ecg.ecg(times, is_odd, 200, 250))
    assert command("hrv", "a.edf", "-o", ".")[0] == 0
    page.goto((tmp_path / "a_report.html").as_uri())
    count = "select({0}, {0}), drawTachogram(), Number(strip.dataset.samples)"
    assert page.evaluate(count.format(199)) > 750
    assert page.evaluate(count.format(120)) == 0
