import random

import fuzz
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import RR, spiky

from unspike import ReadError, hrv
from unspike.cli._input import load_sheets

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(3))
def test_mutated_files_give_a_result_or_a_read_error(seed, tmp_path):
    rng = random.Random(seed)
    accepted = [fuzz.check(fuzz.mutate(rng), tmp_path) for _ in range(700)]
    assert 0 < accepted.count(0) < len(accepted)


@given(st.binary(max_size=200) | st.text('0123456789,;. \n\t"-:er#', max_size=80).map(str.encode))
def test_any_bytes(tmp_path, data):
    assert fuzz.check(data, tmp_path) in range(5)


def test_missing_values_before_a_lone_number_are_not_taken_for_a_header(tmp_path):
    (tmp_path / "a").write_text("x\n" + "nan\n" * 7 + "1\n" + "nan\n" * 30)
    assert len(load_sheets(tmp_path / "a", None, None, {})[0][0].series["x"]) == 38


def test_an_overflowing_residual_is_one_line(command, tmp_path):
    np.savetxt(tmp_path / "a", 1.7e308 * np.sign(spiky(120).values))
    status, _, errors = command("clean", "a", "--method", "repeated_median_filter")
    assert (status, errors.count("\n"), "too large" in errors) == (1, 1, True)


def test_a_huge_beat_time_is_refused_without_a_warning(tmp_path):
    (tmp_path / "a").write_text("peak (s)\n" + "\n".join(map(str, [*np.cumsum(RR) / 1000, 1e308])))
    with pytest.raises(ReadError, match="line 14"):
        hrv.read(tmp_path / "a")
