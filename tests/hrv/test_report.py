import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import simulate_ecg

from unspike import hrv, study
from unspike.hrv._recording import KINDS, clock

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
        tab, errors = browser.new_page(viewport={"width": 1366, "height": 768}), []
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
    assert page.evaluate(INKED_PLOTS) == 9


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
    assert re.search(
        r"<i>rest.* to .*task.*\(\S+%\).*later.*No metrics", page.inner_text("#periods"), re.S
    )

    def spans():
        beats_in_view(page)
        return {canvas.get_attribute("data-seconds") for canvas in page.locator(".trend").all()}

    page.click("#periods a >> text=task")
    page.wait_for_function("() => view.low > 0")
    assert spans() == {"780 1620"}
    before = beats_in_view(page)
    page.locator("#trend-rmssd").hover()
    top = page.evaluate("scrollY")
    page.mouse.wheel(0, 30)
    page.wait_for_function(f"() => scrollY > {top} && view.low == 780")
    page.keyboard.down("Control")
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


def opened(page, rr, **options):
    correction = hrv.correct(rr)
    path = hrv.report(correction, "report.html", hrv.metrics(correction, **options))
    page.goto(path.resolve().as_uri())
    return correction


def irregular(n):
    return 700 * np.exp(np.random.default_rng(0).normal(0, 0.22, n))


@pytest.mark.usefixtures("command")
def test_the_first_screen_has_the_answer_the_signal_and_the_editing_buttons(page):
    y = simulate_ecg.ecg(*simulate_ecg.beats(300, ventricular=0.02), 300, 250)
    np.savetxt("ecg.csv", np.c_[np.arange(len(y)) / 250, y], "%.3f", ",", header="time,ECG")
    correction = opened(page, "ecg.csv")
    page.click("#next")
    for part in ("#assessment", ".headline", "#signal", "#tachogram", "#readout", "#save"):
        box = page.locator(part).bounding_box()
        assert 0 <= box["y"] < box["y"] + box["height"] < 700, part
    assert "premature" in page.inner_text("#readout")
    count, metrics = correction.counts["premature"], hrv.metrics(correction)
    assert re.match(rf"Usable\..*Corrected {count} beats", page.inner_text("#assessment"))
    low, high = metrics.bounds["rmssd"]
    shown = rf"RMSSD\s+{metrics['rmssd']:.1f} ms\s+95%: {low:.1f} to {high:.1f}"
    assert re.search(shown, page.inner_text(".headline"))


@pytest.mark.usefixtures("command")
@pytest.mark.parametrize(
    ("normal", "answer"), [(600, "Needs a look. Normal beats cover only"), (0, "Not usable.")]
)
def test_a_poor_recording_says_so_first(page, normal, answer):
    opened(page, np.r_[study.tachogram(600, seed=0).intervals[:normal], irregular(300)])
    assert page.inner_text("#assessment").startswith(answer)
    assert page.evaluate(INKED_PLOTS) >= (9 if normal else 1)


@pytest.mark.usefixtures("command")
def test_each_metric_is_in_one_group_and_the_dfa_points_have_its_slope(page):
    rr = study.tachogram(3000, premature=0.01, seed=0).intervals
    metrics = hrv.metrics(opened(page, rr, extended=True), extended=True)
    groups = [
        page.text_content(f"#{own}") for own in ("time-domain", "frequency-domain", "nonlinear")
    ]
    for group, label in zip(groups, ("pNN50", "LF/HF (AR)", "Sample entropy"), strict=True):
        assert [label in own for own in groups] == [own is group for own in groups]
    assert page.locator(".beside tr:has(td:nth-child(3))").count() == len(metrics.values) + len(
        metrics.absent
    ) + len(KINDS)
    for name, fit in zip(("dfa_alpha1", "dfa_alpha2"), page.evaluate("dfaFits"), strict=True):
        slope = np.polyfit(*np.transpose(fit["points"]), 1)[0]
        assert slope == pytest.approx(metrics[name], abs=0.02)


@pytest.mark.usefixtures("command")
def test_one_artifact_sets_no_scale(page):
    times, is_odd = simulate_ecg.beats(120)
    y = simulate_ecg.ecg(times, is_odd, 120, 250)
    y[15_000:15_020] += 60
    np.savetxt("ecg.csv", np.c_[np.arange(len(y)) / 250, y], "%.3f", ",", header="time,ECG")
    opened(page, "ecg.csv")
    assert page.evaluate("stripCentre = 60, drawSignal(), Number(strip.dataset.range)") < 3

    rr = study.tachogram(600, seed=0).intervals
    rr[300:303] = 2400, 150, 90_000
    opened(page, rr)
    low, high = map(float, page.get_attribute("#poincare", "data-range").split())
    assert high - low < 1.5 * np.ptp(rr[:300].tolist() + rr[303:].tolist())


@pytest.mark.usefixtures("command")
def test_thousands_of_markers_leave_the_curve_and_come_back_on_zooming(page):
    opened(page, study.tachogram(20_000, premature=0.1, seed=0).intervals)
    markers = "drawTachogram(), Number(tachogram.dataset.markers)"
    assert page.evaluate(markers) == 0
    page.click("#next")
    assert 0 < page.evaluate(markers) < 50


@pytest.mark.usefixtures("command")
def test_a_file_s_events_are_compared_without_being_asked_for(page):
    rr = study.tachogram(800, seed=0).intervals
    rows = (f"{ms:.0f},{'rest' if k < 400 else '<i>task'}\n" for k, ms in enumerate(rr))
    Path("study.csv").write_text("rr,condition\n" + "".join(rows))
    opened(page, "study.csv")
    assert [name for name, *_ in page.evaluate("data.periods")] == ["rest", "<i>task"]
    assert re.search(r"rest.*<i>task.*\([+-]\d+%\)", page.inner_text("#periods"), re.S)


@pytest.mark.usefixtures("command")
def test_the_methods_follow_the_settings_and_the_page_prints_without_its_controls(page):
    rr = study.tachogram(900, missed=0.01, seed=0).intervals
    options = {"detrend": "smoothness_priors", "bands": {"hf": (0.15, 0.5)}}
    missed = opened(page, rr, **options).counts["missed"]
    text = page.inner_text("#methods")
    for fact in (f"{len(rr)} RR intervals", f"{missed} missed", "λ = 500", "0.15\u20130.5 Hz"):
        assert fact in text
    assert not page.is_visible("text=min_interval")
    page.click("#copy")
    assert page.evaluate("getSelection().toString()").strip() == text
    page.emulate_media(media="print")
    assert [page.is_visible(part) for part in ("#methods", "#next", "#save")] == [
        True,
        False,
        False,
    ]
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 4


def test_a_cohort_s_index_sorts_links_and_shows_which_need_a_look(command, tmp_path, page):
    Path("in").mkdir()
    good = study.tachogram(600, seed=0).intervals
    for name, rr in {
        "<b>a": good,
        "b": irregular(400),
        "c": np.r_[good * 1.3, irregular(400)],
    }.items():
        np.savetxt(f"in/{name}.txt", rr)
    Path("in/d.txt").write_text("800\nnothing\n")
    output = command("hrv", "in", "-o", "out", "--jobs", "1")[1]
    assert "1 failed; 1 with no metrics, 1 more needing a look" in output
    page.goto((tmp_path / "out/cohort.html").as_uri())

    def column(number):
        return [
            text.split("\n")[0]
            for text in page.locator(f"td:nth-child({number})").all_inner_texts()
        ]

    assert column(2) == ["usable", "no metrics", "needs a look", "failed"]
    page.click("th >> text=Status")
    assert column(1) == ["d.txt", "b.txt", "c.txt", "<b>a.txt"]
    for order in (["<b>a.txt", "c.txt"], ["c.txt", "<b>a.txt"]):
        page.click("th >> text=RMSSD")
        assert column(1)[:2] == order
    page.click("a >> text=c.txt")
    assert page.inner_text("h1") == "c.txt"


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
