import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from unspike import reference
from unspike._kernels.text import dates
from unspike.io import _dates
from unspike.io._cells import Cells

SHAPES = [
    *("0000-00-00 00:00:00", "00/00/00 0:00 pm", "0000-00-00T00:00:00.000-00:00", "0000-Q0"),
    *("00 Mar 0000 00:00:00 CEST", "00:00.0", "00:00:00:00", "0000-00", "Feb 0, 0000 00:00 AM"),
]


@given(st.lists(st.sampled_from(SHAPES), min_size=1, max_size=30), st.integers(0, 999))
def test_fields_match_the_reference(shapes, seed):
    digits = iter(np.random.default_rng(seed).choice([*"0001112223456789"], 30 * len(shapes)))
    texts = ["".join(next(digits) if c == "0" else c for c in shape) for shape in shapes]
    cells = Cells.of_texts(texts)
    found, which = dates.shapes_of(cells.data, cells.starts, cells.stops, len(SHAPES))
    assert [found[k] for k in which] == [reference.shape_of(text.encode()) for text in texts]
    assert not dates.shapes_of(cells.data, cells.starts, cells.stops, len(found) - 1)[0]
    spans, traits = _dates._tables([*map(_dates._parse, found)])
    expected = [
        reference.date_fields(text.encode(), spans[k], traits[k])
        for text, k in zip(texts, which, strict=True)
    ]
    read = np.vstack(dates.read_fields(cells.data, cells.starts, which, spans, traits))
    np.testing.assert_array_equal(read.T, expected)


def test_the_calendar_matches_numpys():
    years = [0, 68, 69, 99, 100, 1899, 1900, 1970, 2000, 2023, 2024, 2100, 9999]
    parts = np.array(np.meshgrid(years, range(-1, 15), range(-1, 34)), np.int64).reshape(3, -1)
    np.testing.assert_array_equal(dates.days_since_1970(*parts), reference.days_since_1970(*parts))
