import fields
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from unspike._kernels.series.cuts import chunks_of
from unspike._kernels.series.ragged import ragged_stretches

from unspike import reference
from unspike._clean.model import Options, repaired, with_best_seasons

OPTIONS = Options(threads=1)


@given(fields.faulty(fields.series(shortest=3)), st.booleans(), st.booleans())
@settings(max_examples=300)
def test_repairs_match_their_reference(y, has_breaks, is_uneven):
    t = np.arange(len(y))
    breaks = (t % 53 == 52) & has_breaks
    times = t + 0.4 * np.sin(t * t) if is_uneven else None
    found, seasons = with_best_seasons(y[None], OPTIONS, breaks)
    periods = seasons.periods[~np.isnan(seasons.periods)]
    season = seasons.patterns[0] if len(periods) else None
    model = found.expected[0].copy(), found.sigma[0]
    series = reference.describe(y, *model, found.flags[0] != 0, season)
    context = reference.Context(series, breaks, season, periods, times)
    replaced, expected = reference.repair_series(
        y, *model, found.flags[0] == 1, found.flags[0] == 2, context
    )
    _, changed = repaired(y[None], found, seasons, OPTIONS, breaks, times)
    np.testing.assert_array_equal(changed[0], replaced)
    np.testing.assert_allclose(found.expected[0], expected, rtol=1e-9, atol=1e-12)


@given(fields.faulty(fields.series(shortest=1500, longest=15_000)))
def test_cuts_match_their_reference(y):
    assert [0, *chunks_of(y[None])[:, 2]] == reference.chunk_edges(y)


@given(fields.faulty(fields.series()))
@settings(max_examples=200)
def test_ragged_stretches_match_their_reference(y):
    found = [(start, stop) for _, start, stop in ragged_stretches(y[None], 12)]
    assert found == reference.ragged_stretches(y)
