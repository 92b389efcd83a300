"""The series commands on tables as people have them, and on their dates."""

import csv
import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import rows, workbook

LEVEL = np.rint(1500 + 8 * np.arange(60) + 20 * np.sin(np.arange(60))).astype(int)
DAYS = pd.date_range("2024-01-01", periods=60).strftime("%F")


@pytest.fixture
def run(command):
    """Returns the output's columns by name, and what was printed."""

    def call(content, verb="clean", *flags):
        Path("in").write_bytes(content if isinstance(content, bytes) else content.encode())
        status, output, errors = command(verb, "in", "-o", "out.csv", *flags)
        if status:
            return None, errors
        with Path("out.csv").open(encoding="utf-8", newline="") as file:
            header, *body = csv.reader(file)
        return dict(zip(header, map(list, zip(*body, strict=True)), strict=True)), output

    return call


def grouped(mark):
    return [f"{value:,}".replace(",", mark) for value in LEVEL]


SAME_LEVELS = {
    "thousands, shown by another column": rows(
        "t\tlevel", np.arange(60) / 2, grouped(","), between="\t"
    ),
    "thousands and decimals": rows(
        "date;level", DAYS, (f"{g},0" for g in grouped(".")), between=";"
    ),
    "spaces in thousands": rows("level", grouped(" ")),
    "apostrophes in thousands": rows("date,level", DAYS, grouped("'")),
    "aligned decimal commas": rows("date  level", DAYS, (f"{v},0" for v in LEVEL), between="   "),
    "row names": rows('"level"', (f'"r{i}"' for i in range(60)), LEVEL, between=" "),
    "dates as row names": rows("level note", DAYS, LEVEL, "a" * 60, between=" "),
    "hashes": rows(
        "batch,level\n# a, 5", (f"#{i}" if i % 2 else f"A{i}" for i in range(60)), LEVEL
    ),
    "only hashes": rows("colour,level", (f"#ff{i:04}" for i in range(60)), LEVEL),
    "a row commented out": rows("date,level", DAYS, LEVEL) + "#2024-03-01,9\n",
    "line breaks": rows("note,level", ['"a\n#b\n\n1,2"'] * 60, LEVEL),
    "units": rows("date,level,note\n,furlongs,", DAYS, LEVEL, "a" * 60),
    "units under numbers": rows("t,level\nmin,kg", range(60), LEVEL),
    "a dash for a unit": rows("date,level\n,-", DAYS, LEVEL),
    "a dash under no date": rows("id,level\n,-", "a" * 60, LEVEL),
    "a time that is the series": rows("date,level_time", DAYS, LEVEL),
    "newest first": rows("date,level", DAYS[::-1], LEVEL[::-1]),
    "shuffled": rows("date,level", *(np.roll(column, 7) for column in (DAYS, LEVEL))),
    "years, newest first": rows("year,level", range(2019, 1959, -1), LEVEL[::-1]),
}


@pytest.mark.parametrize("name", SAME_LEVELS)
def test_the_same_levels(run, name):
    columns, printed = run(SAME_LEVELS[name])
    assert columns, printed
    (cleaned,) = (cells for heading, cells in columns.items() if heading.endswith("_clean"))
    assert [*map(float, cleaned)] == LEVEL.tolist()


@pytest.mark.parametrize(("between", "mark", "decimal"), ["\t,.", ";.,"])
def test_thousands_or_decimals_is_a_question(run, between, mark, decimal):
    text = rows(f"date{between}level", DAYS, grouped(mark), between=between)
    assert "--decimal" in run(text)[1]
    assert run(text, "clean", "--decimal", decimal)[0]["level_clean"][0] == "1500.0"


def test_a_first_row_with_a_missing_value_is_no_header(run):
    assert run(rows("id,level", "a" * 60, ["NaN", *LEVEL[1:]]), "fill")[0]["level"][0] == "NaN"


def test_other_columns_keep_their_values(run):
    others = ["3,597", "007", " a ", "1e5", "1.10", 'say "x"']
    quoted = [['"{}"'.format(cell.replace('"', '""'))] * 60 for cell in others]
    columns, _ = run(
        rows("level\ta\tb\tc\td\te\tf", LEVEL, *quoted, between="\t"), "clean", "--column", "level"
    )
    assert [columns[name][9] for name in "abcdef"] == others


def test_a_formula_with_no_saved_value_is_not_a_missing_sample(run):
    book = workbook({"a": [["level", "x"], *([int(v), 1] for v in LEVEL), [1990, "=1+1"]]})
    assert "line 62: '=1+1' is a formula" in run(book, "clean", "--column", "x")[1]
    columns, printed = run(book, "clean", "--column", "level")
    assert (columns["x"][-1], "1 formula" in printed) == ("'=1+1", True)


@pytest.mark.parametrize(
    ("frequency", "layout"),
    [
        ("D", "%d.%m.%Y"),
        ("D", "%m/%d/%y"),
        ("D", "%Y%m%d"),
        ("B", "%F"),
        ("W", "%d %b %Y"),
        ("MS", "%Y-%m"),
        ("MS", "%d/%m/%Y"),
        ("MS", "%m/%d/%Y"),
        (pd.offsets.MonthEnd(), "%F"),
        ("QS", "%F"),
        ("YS", "%Y"),
        ("90min", "%FT%H:%M"),
        ("90min", "%F,%X"),
        ("10min", "%H:%M"),
        ("250ms", "%X.%f"),
    ],
)
def test_absent_rows_are_filled_in_and_forecasts_have_dates(run, frequency, layout):
    stamps = pd.date_range("1990-01-01 20:00", periods=63, freq=frequency).strftime(layout)
    header = "date,time" if "," in layout else "date"
    kept = np.delete(np.arange(60), [20, 21, 40])
    text = rows(f"{header},level,note", stamps[kept], LEVEL[kept], "a" * 57)

    def dates(columns):
        return [*map(",".join, zip(*(columns[name] for name in header.split(",")), strict=True))]

    columns, printed = run(text, "fill")
    assert (dates(columns), "3 row(s) are absent" in printed) == (stamps[:60].tolist(), True)
    assert columns["note"][19:23] == ["a", "", "", "a"]
    np.testing.assert_allclose([*map(float, columns["level_filled"])], LEVEL, atol=25)
    assert dates(run(text, "forecast", "--steps", 3)[0]) == stamps[60:].tolist()
    assert dates(run(text, "detrend")[0]) == stamps[kept].tolist()


def test_a_jump_across_absent_rows_is_no_outlier(run):
    kept = np.r_[0:25, 40:60]
    columns, _ = run(rows("date,level", DAYS[kept], LEVEL[kept]), "clean", "--plot", "a.svg")
    assert set(columns["level_changed"]) == {"0"}
    picture = Path("a.svg").read_text()
    assert "<!-- Feb -->" in picture
    assert "<!-- 2024-" in picture


@pytest.mark.parametrize(
    ("times", "note"), [(np.arange(60) ** 1.5, "uneven"), (np.repeat(DAYS[:30], 2), "repeat")]
)
def test_uneven_sampling_is_reported(run, times, note):
    assert note in run(rows("time,level", times, LEVEL))[1]


@pytest.mark.parametrize("flags", [["--column", "a,b"], ["--column", "a", "--column", "b"]])
def test_several_columns(run, flags):
    spiked = np.where(np.arange(60) == 30, 9000, LEVEL)
    columns, _ = run(rows("a,b", LEVEL, spiked), "clean", *flags, "--plot", "a.png")
    assert (columns["a_changed"].count("1"), columns["b_changed"].index("1")) == (0, 30)


def test_standard_input_and_output(run, command, monkeypatch):
    run(text := rows("date,level", DAYS, LEVEL))
    for verb, flags in (("hrv", ["-o", "out", "--every-row"]), ("clean", ["-o", "-"])):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        status, output, errors = command(verb, "-", *flags)
        assert status == 0
    assert (output, "60 samples" in errors) == (Path("out.csv").read_text(), True)
    assert Path("out/stdin_metrics.json").exists()


MONTHS = pd.period_range("2019-01", periods=60, freq="M")


@pytest.mark.parametrize(
    ("header", "clock", "following"),
    [
        ("open_time", [1_700_000_000_000 + 86_400_000 * np.arange(60)], ["1705184000000"]),
        ("ts", [1_700_000_000 + 60 * np.arange(60)], ["1700003600"]),
        ("Jahr", [1960 + np.arange(60)], ["2020"]),
        ("Year,Month", [MONTHS.year, MONTHS.month], ["2024", "01"]),
        ("ano,mes", [MONTHS.year, MONTHS.month], ["2024", "01"]),
        ("year,quarter", [2000 + np.arange(60) // 4, 1 + np.arange(60) % 4], []),
        ("date", [np.where(np.arange(60) == 20, "", DAYS)], []),
    ],
)
def test_newest_rows_first_under_any_heading(run, header, clock, following):
    text = rows(f"{header},level", *(np.asarray(column)[::-1] for column in (*clock, LEVEL)))
    columns, output = run(text, "forecast", "--steps", 1, "--column", "level")
    assert float(columns["level_forecast"][0]) == pytest.approx(1980, abs=30)
    assert "newest" in output
    assert [columns[name][0] for name in header.split(",") if name in columns] == following


def test_a_falling_quantity_is_no_clock(run):
    columns, _ = run(rows("charge,level", 2100 - 3 * np.arange(60), LEVEL), "clean", "--column", 2)
    assert columns["level"] == [*map(str, LEVEL)]


@pytest.mark.parametrize("layout", ["%FT%T%z", "%F %H:%M %Z"])
@pytest.mark.parametrize("absent", [10, 40])
def test_new_rows_keep_their_zone_across_a_change_of_clocks(run, layout, absent):
    stamps = pd.date_range("2024-03-30", periods=62, freq="h", tz="Europe/Berlin").strftime(layout)
    text = rows("time,level", stamps[:60].delete(absent), np.delete(LEVEL, absent))
    assert run(text, "fill")[0]["time"] == stamps[:60].tolist()
    assert run(text, "forecast", "--steps", 2)[0]["time"] == stamps[60:].tolist()


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("date,level", (DAYS, LEVEL, np.arange(60) % 3)),
        ("index,level", (np.arange(60), LEVEL, np.arange(60) % 3)),
        ("site,level", (["a"] * 60, LEVEL, np.arange(60) % 3)),
        ("flag,level", (DAYS, np.arange(60) % 3, LEVEL)),
        ("time,level", (np.arange(1, 61), np.arange(60) / 2, LEVEL)),
    ],
)
def test_a_header_that_is_one_name_short(run, header, columns):
    found, output = run(rows(header, *columns), "clean", "--column", "level")
    assert found["level"] == [*map(str, LEVEL)]
    assert ("one name too few" in output) == (header != "site,level")
