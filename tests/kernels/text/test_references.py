import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import RR, fit_file

from unspike import reference
from unspike._kernels.text import delimited, fit, numerals

many = settings(max_examples=600)


def pieces(*choices, most):
    return st.lists(st.sampled_from(choices), max_size=most).map("".join)


def spans(texts):
    ends = np.cumsum([0, *(len(text.encode()) for text in texts)])
    return "".join(texts).encode(), ends[:-1], ends[1:]


@many
@given(pieces(*'a1,;" \t\n\n#\u00a0\u00e9', '""', most=24), st.sampled_from(", \t"))
def test_split(text, delimiter):
    data, begins, firsts, widths, lines, unclosed = delimited.split(text.encode(), ord(delimiter))
    cells = [bytes(data[a : b - 1]).decode() for a, b in itertools.pairwise(begins)]
    rows = [cells[a:b] for a, b in itertools.pairwise(firsts)]
    assert (unclosed or list(zip(lines, rows, strict=True))) == reference.split_cells(
        text, delimiter
    )
    assert all(not any(r[w:]) and (not w or r[w - 1]) for r, w in zip(rows, widths, strict=True))


@given(st.lists(st.lists(pieces(*'a,"\n \u00e9', most=4), min_size=3, max_size=3), min_size=1))
def test_join(columns):
    for as_csv in (False, True):
        joined = delimited.join([spans(texts) for texts in columns], 3, as_csv=as_csv)
        assert joined == reference.join_cells(columns, as_csv)


@many
@given(
    pieces(*"1705.,., -+eE'\u2212\u00a0\uff18", "234", "000", "inf", "NaN", "9" * 17, most=7)
    | st.floats().map(repr)
)
@example("1,234,567.5")
@example("1.234.567")
@example("1e999")
def test_read_numbers(cell):
    (form,), (value,) = numerals.read_numbers(*spans([cell]))
    name, expected = reference.read_number(cell)
    assert (form, repr(float(value))) == (getattr(numerals, name), repr(expected))


@pytest.mark.parametrize("whole", [False, True])
def test_write_numbers(whole):
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-7, 18, 3000)
    edges = [0.0, -0.0, 1e-4, 1e14, 1e16, 0.1 + 0.2, np.nan, np.inf, -1.7976931348623157e308]
    values = np.concatenate([edges, values, *(values.round(d) for d in (0, 1, 3, 6, 12))])
    data, _ = numerals.write_numbers(values, whole)
    assert bytes(data).decode().split(" ")[:-1] == [
        reference.write_number(value, whole) for value in values
    ]


@many
@given(st.binary(max_size=30), st.integers(0, 60), st.sampled_from("<>"))
def test_walk_fit(noise, at, order):
    stamped = bytes(
        [0x61, 0, 0, 20, 0, 1, 253, 4, 0x86, 1, 0, 1, 0, 1, 30, 0, 0, 9, 7, 0x82, *[1] * 10]
    )
    body = fit_file(RR, order)[12:-2]
    data = body[:20] + stamped + body[20:]
    data, wanted = data[:at] + noise + data[at:], [(78, 0, 2), (78, 253, 4), (20, 253, 4)]
    found, *rest = fit.walk(data, 0, len(data), wanted)
    assert (found.tolist(), *rest) == reference.walk_fit(data, 0, len(data), wanted)


@given(st.binary())
def test_crc(data):
    from fitdecode.utils import compute_crc

    assert fit.crc(data, 0, len(data)) == (compute_crc(data) if data else 0)
