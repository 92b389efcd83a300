import random

import fuzz
import pytest
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize("seed", range(3))
def test_mutated_files_give_a_result_or_a_read_error(seed, tmp_path):
    rng = random.Random(seed)
    accepted = [fuzz.check(fuzz.mutate(rng), tmp_path) for _ in range(700)]
    assert 0 < accepted.count(0) < len(accepted)


@given(st.binary(max_size=200) | st.text('0123456789,;. \n\t"-:er#', max_size=80).map(str.encode))
def test_any_bytes(tmp_path, data):
    assert fuzz.check(data, tmp_path) in range(4)
