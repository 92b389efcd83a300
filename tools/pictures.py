"""Refreshes docs/images, by which the Markdown pages show their pictures without the site."""

import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pages
from playwright.sync_api import sync_playwright

from unspike import study
from unspike.cli import main

IMAGES = pages.ROOT / "docs/images"


def copy_from_gallery():
    """Only the examples whose pictures a page shows."""
    text = "".join(page.read_text("utf-8") for page in pages.ROOT.glob("docs/*.md"))
    for example in pages.ROOT.glob("examples/plot_*.py"):
        name = f"{example.stem.removeprefix('plot_')}.png"
        if f"images/{name}" in text:
            runpy.run_path(example)
            plt.savefig(IMAGES / name, dpi=90)


def copy_from_tutorials():
    for page in pages.TUTORIALS:
        with pages.empty_folder():
            pages.run_page(page)
            for picture in Path().glob("*.png"):
                shutil.copy(picture, IMAGES)


def draw_report(folder):
    """The top of the report on two simulated hours, as a browser shows it."""
    faults = {"missed": 0.003, "extra": 0.003, "premature": 0.008, "resolution": 1}
    rest, task, after = (
        study.tachogram(
            n, mean_interval=mean, breathing=depth, variability=depth, seed=n, **faults
        ).intervals
        for n, mean, depth in ((2400, 950, 0.03), (3600, 620, 0.01), (2800, 860, 0.024))
    )
    task[1500:1750] *= np.exp(np.random.default_rng(0).normal(0, 0.25, 250))
    for part, last in ((task, rest), (after, task)):  # the rate changes over two minutes
        part *= 1 + (np.median(last[-20:]) / np.median(part[:20]) - 1) * np.exp(
            -np.arange(len(part)) / 90
        )
    ends = np.cumsum([part.sum() / 1000 for part in (rest, task, after)])
    np.savetxt(folder / "session.txt", np.r_[rest, task, after], "%.0f")
    periods = zip(("rest", "task", "recovery"), np.r_[0, ends[:-1] + 120], ends, strict=True)
    (folder / "periods.csv").write_text("".join(f"{n},{a:.0f},{b:.0f}\n" for n, a, b in periods))
    main(["hrv", f"{folder}/session.txt", "--periods", f"{folder}/periods.csv", "-o", str(folder)])
    photograph(folder / "session_report.html", "report.png", 1290)


def draw_signal(folder):
    main(["demo", "-o", str(folder)])
    photograph(folder / "reports/ecg_report.html", "signal.png", 680, "#next")


def photograph(report, name, height, *buttons):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": height})
        page.goto(report.as_uri())
        for button in buttons:
            page.click(button)
        page.evaluate("drawTachogram()")
        page.screenshot(path=IMAGES / name)


if __name__ == "__main__":
    copy_from_gallery()
    copy_from_tutorials()
    with pages.empty_folder():
        draw_report(Path.cwd())
        draw_signal(Path.cwd())
        main(["study", "-o", "."])
        for picture in Path().glob("*.png"):
            shutil.copy(picture, IMAGES / f"study_{picture.name}")
