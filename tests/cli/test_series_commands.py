import csv
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from support import LAYOUTS, RR, spiky

import unspike
from unspike.cli._series import _COMMANDS

Y = np.round(spiky(300, 0.03).values + 5 * np.sin(np.arange(300) / 8), 4)


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write(y=Y):
    Path("in.csv").write_text(
        "time,note,level\n"
        + "".join(f'{i},"a, {i}",{"" if np.isnan(v) else v}\n' for i, v in enumerate(y))
    )


def test_clean_keeps_the_other_columns_and_marks_what_changed(command):
    write()
    status, output, _ = command("clean", "in.csv", "-o", "out.csv", "--plot", "out.png")
    rows, expected = table("out.csv"), unspike.clean(Y)
    assert status == 0
    assert f"replaced {expected.changed.sum()} outliers" in output
    assert [(r["time"], r["note"], float(r["level"])) for r in rows] == [
        (str(i), f"a, {i}", v) for i, v in enumerate(Y)
    ]
    assert [float(row["level_clean"]) for row in rows] == expected.values.tolist()
    assert [row["level_changed"] == "1" for row in rows] == expected.changed.tolist()
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name, (_, methods, _) in _COMMANDS.items() for method in methods],
)
def test_every_method_of_every_command(command, name, method):
    y = np.where(np.arange(300) % 50 == 7, np.nan, Y) if name == "fill" else Y
    write(y)
    status, _, errors = command(
        name, "in.csv", "--method", method.replace("_", "-"), "-o", "out.csv", "--plot", "out.svg"
    )
    assert status == 0, errors
    rows = table("out.csv")
    if name == "forecast":
        assert np.isfinite([float(row["level_forecast"]) for row in rows]).sum() == 10
    else:
        expected = getattr(unspike if name == "clean" else getattr(unspike, name), method)(y)
        assert [float(list(row.values())[3]) for row in rows] == getattr(
            expected, "values", expected
        ).tolist()


def test_flags_reach_the_method(command):
    write()
    assert "degree 3, robust True" in command("detrend", "in.csv", "--degree", 3, "--robust")[1]
    assert (
        command(
            "forecast",
            "in.csv",
            "--steps",
            4,
            "--window",
            60,
            "--components",
            0,
            1,
            "-o",
            "out.csv",
        )[0]
        == 0
    )
    expected = unspike.ssa.SSA(Y, 60).forecast(4, [0, 1])
    np.testing.assert_allclose([float(row["level_forecast"]) for row in table("out.csv")], expected)


def test_a_continental_file_gives_the_same_output(command):
    Path("a.csv").write_text("t,x\n" + "".join(f"{i / 4},{v}\n" for i, v in enumerate(Y)))
    Path("b.csv").write_text(
        "Messung\n\n" + Path("a.csv").read_text().replace(",", ";").replace(".", ","), "utf-16"
    )
    assert (
        command("clean", "a.csv", "-o", "a.out")[0]
        == command("clean", "b.csv", "-o", "b.out")[0]
        == 0
    )
    assert table("a.out") == table("b.out")


def test_annotation_files_become_a_table_of_intervals(command):
    Path("a.atr").write_bytes(LAYOUTS["a.atr", "wfdb"])
    assert command("clean", "a.atr", "-o", "out.csv")[0] == 0
    assert [float(row["rr_ms"]) for row in table("out.csv")] == RR


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["clean", "gone.csv"], "gone.csv: No such file"),
        (["clean", "."], "Is a directory"),
        (["clean", "in.csv", "--column", "nope"], "no column 'nope'"),
        (["clean", "in.csv", "--column", "note"], "in.csv: line 2: 'a, 0' is not a number"),
        (["clean", "in.csv", "--block", "61"], "--block does not apply"),
        (["clean", "in.csv", "--method", "magic"], "invalid choice"),
        (["clean", "in.csv", "--threshold", "nan"], "threshold must be finite"),
        (["clean", "in.csv", "--plot", "out.doc"], ".png"),
        (["clean", "in.csv", "--plot", "no/out.png"], "does not exist"),
        (["clean", "in.csv", "-o", "in.csv"], "it is the input"),
        (["clean", "long.csv", "--method", "biweight_cleaner"], "--block"),
        (["denoise", "gap.csv"], "repair it with unspike clean"),
        (["denoise", "gap.csv"], "column 'x' holds inf"),
        (["forecast", "in.csv", "--steps", "0"], "--steps must be"),
    ],
)
def test_bad_input_gives_one_line_and_no_file(command, arguments, message):
    write()
    Path("long.csv").write_text("1\n2\n" * 11_000)
    Path("gap.csv").write_text("x\n1\n2\ninf\n4\n5\n")
    before = sorted(Path().iterdir())
    status, _, errors = command(*arguments[:2], "-o", "out.csv", *arguments[2:])
    assert status != 0
    assert message in errors
    assert errors.count("\n") == 1
    assert sorted(Path().iterdir()) == before


@pytest.mark.parametrize("terminal", [False, True])
def test_long_work_shows_progress_only_on_a_terminal(command, monkeypatch, terminal):
    from unspike.cli import _common, _series

    monkeypatch.setattr(_series, "progress", lambda label: _common.progress(label, delay=0))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    np.savetxt("in.txt", spiky(50_000).values)
    errors = command("clean", "in.txt")[2]
    assert "clean:   0%" in errors if terminal else not errors


def test_the_default_forecast_has_bounds_and_says_what_it_chose(command):
    write()
    status, output, _ = command(
        "forecast", "in.csv", "--steps", "3", "-o", "out.csv", "--plot", "a.png"
    )
    rows = [[float(cell) for cell in list(row.values())[1:4]] for row in table("out.csv")]
    assert (status, len(rows)) == (0, 3)
    assert all(lower < value < upper for value, lower, upper in rows)
    assert "auto (weights" in output
    Path("few.csv").write_text("1\n2\n4\n8\n16\n32\n")
    assert "SSA alone" in command("forecast", "few.csv")[1]
    assert "recurrent (window 20" in command("forecast", "in.csv", "--window", "20")[1]


def test_a_missing_sample_stays_empty_in_a_denoised_column(command):
    Path("gap.csv").write_text("x\n1\n2\nNaN\n4\n5\n7\n")
    assert command("denoise", "gap.csv", "--cutoff", "0.1,0.3", "-o", "out.csv")[0] == 0
    assert [bool(row["x_denoised"]) for row in table("out.csv")] == [1, 1, 0, 1, 1, 1]


def test_a_dead_sensors_code_does_not_set_the_scale_of_the_picture(command):
    y = 80 + unspike.study.autoregression(400, seed=0)
    y[100:140] = -9999
    np.savetxt("coded.txt", y)
    assert command("clean", "coded.txt", "--plot", "out.svg")[0] == 0
    texts = re.findall(r"<!-- (.*?) -->", Path("out.svg").read_text("utf-8"))
    assert "set to missing" in texts
    assert not [text for text in texts if text.startswith("\N{MINUS SIGN}")]
