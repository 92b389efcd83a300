import csv

import pytest

from unspike.io._write import Outputs


def test_nothing_appears_or_is_lost_unless_everything_is_written(tmp_path):
    (tmp_path / "a").write_text("old")

    def rows():
        yield [1]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Outputs() as outputs:
        outputs.write_text(tmp_path / "a", "new")
        outputs.write_csv(tmp_path / "b", ["x"], rows())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_text_cannot_become_a_formula_and_numbers_stay_numbers(tmp_path):
    cells = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1", "-5.2", "+3", "plain", -1.5]
    with Outputs() as outputs:
        outputs.write_csv(tmp_path / "a.csv", cells, [cells])
    for row in csv.reader((tmp_path / "a.csv").read_text().splitlines()):
        assert all(cell.startswith("'") for cell in row[:7])
        assert row[7:] == ["-5.2", "+3", "plain", "-1.5"]


def test_a_link_to_the_input_is_not_overwritten(tmp_path):
    (tmp_path / "in").write_text("data")
    (tmp_path / "link").symlink_to("in")
    with pytest.raises(ValueError, match="it is the input"), Outputs(tmp_path / "in") as outputs:
        outputs.write_text(tmp_path / "link", "lost")
