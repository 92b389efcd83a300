"""Results print, show in a notebook, plot themselves and become frames."""

import dataclasses
import inspect
import pickle
from html.parser import HTMLParser

import api
import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from released import results
from support import spiky

import unspike
from unspike import clean, detrend, fill, hrv, outliers, predict, smooth, study

HOSTILE = "<b>$\\bad{$\n"


@pytest.fixture(autouse=True)
def no_figure_is_left():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """One of each public class."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("made"))
        found = results.made()
        found["cohort"] = hrv.cohort("rr.txt", folder / "out", table_only=True)
    found["slope"] = detrend.slope(spiky(50).values)
    found["slopes"] = detrend.slope(spiky(50).values.reshape(5, 10), axis=1)
    for name in ("error", "stretch", "dated forecast"):  # an exception, a record and a Series
        del found[name]
    return found


STREAMS = (unspike.Stream(), hrv.Stream(), predict.Predictor([0.5]).stream())


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names = set()
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.names.add(tag)


def assert_short(result):
    text = repr(result)
    assert len(text) <= 2000 and text.count("\n") < 40 and " object at " not in text
    return text


def labels_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_every_public_class_is_tried_here(made):
    members = [member for module in api.modules() for _, member in api.objects(module)]
    classes = {own for own in members if inspect.isclass(own) and not issubclass(own, Exception)}
    tried = {type(own) for own in (*made.values(), *STREAMS)}
    assert classes - tried == {hrv.Stretch, unspike.sklearn.Cleaner}


def test_each_prints_briefly_and_shows_as_a_table(made):
    for result in (*made.values(), *STREAMS):
        assert_short(result)
        assert "table" in Tags(result._repr_html_()).names


def test_each_draws_on_the_axes_that_it_is_given_or_on_new_ones(made):
    for name, result in made.items():
        ax = pyplot.subplots()[1]
        assert result.plot(ax=ax) is ax and ax.has_data(), name
        assert np.size(result.plot()) and len(pyplot.get_fignums()) == 2
        pyplot.close("all")


def test_a_summary_says_what_was_done_and_how_much_changed():
    y = spiky(400, share=0).values
    y[[50, 90]], y[120], y[200:240], y[300:320] = 80, np.nan, -9999, np.nan
    lines = [" ".join(line.split()) for line in repr(clean(y)).splitlines()]
    assert lines[:5] == [
        "Cleaned from clean: 400 samples",
        "replaced 2 samples (0.50%)",
        "filled 1 sample (0.25%)",
        "set to missing 40 samples (10.00%)",
        "still missing 20 samples (5.00%)",
    ]
    assert lines[-1].startswith("Note:") and "-9999" in lines[-1]
    assert repr(pickle.loads(pickle.dumps(fill.linear(y)))).startswith("Filled from fill.linear")


def test_many_series_notes_and_periods_still_print_briefly():
    rows = np.random.default_rng(0).normal(size=(300, 60)).cumsum(axis=1).cumsum(axis=1)
    assert "more in .notes" in assert_short(smooth.exponential(rows, axis=1))
    rr = study.tachogram(900, premature=0.02, seed=0).intervals
    periods = {f"{n} {HOSTILE * 30}": (n, n + 200) for n in range(300)}
    result = hrv.metrics(hrv.correct(rr), periods=periods, window=60, extended=True)
    assert "RMSSD" in assert_short(result)
    assert "b" not in Tags(result._repr_html_()).names


def test_users_text_is_drawn_as_text():
    y = pd.Series(spiky(100).values, pd.RangeIndex(100, name=HOSTILE), name=HOSTILE)
    correction = hrv.correct(study.tachogram(400, seed=0).intervals)
    for result in (
        clean(y),
        clean(pd.DataFrame({HOSTILE: y, "_b": y})),
        hrv.metrics(correction, periods={HOSTILE: (0, 200)}),
        hrv.metrics(correction, periods={HOSTILE: (0, 200)}, window=60),
    ):
        ax = result.plot()
        ax.figure.canvas.draw()  # which fails on that formula
        texts = [own.get_text() for own in ax.figure.findobj(pyplot.Text)]
        assert HOSTILE in texts


@pytest.mark.parametrize(
    "method", [outliers.hampel, lambda y: smooth.running_mean(y, window=5)], ids=["hampel", "mean"]
)
def test_printing_computes_no_lazy_field(method):
    result = method(spiky(200).values)
    pending = set(result._pending)
    assert repr(result) and result._repr_html_()
    assert pending and set(result._pending) == pending


@pytest.mark.parametrize("method", [clean, fill.linear, smooth.exponential, detrend.polynomial])
def test_printing_computes_no_dask_chunk(method):
    def refuse(*_, **__):
        raise AssertionError("computed")

    y = xr.DataArray(spiky(400).values.reshape(4, 100), dims=("site", "time")).chunk(site=1)
    with dask.config.set(scheduler=refuse):
        result = method(y, axis="time")
        assert "not yet computed" in repr(result) and "not yet computed" in result._repr_html_()
    assert len(result.to_frame()) == 400 and result.plot().has_data()


def test_a_huge_outlier_is_marked_without_flattening_the_series():
    y = pd.Series(spiky(200, share=0).values, pd.date_range("2024", periods=200, tz="Asia/Tokyo"))
    y.iloc[[50, 90]] = 1e12, 12
    ax = clean(y).plot()
    assert 12 < ax.get_ylim()[1] < 30
    assert {"replaced", "replaced, above the scale"} < set(labels_of(ax))
    assert ax.lines[1].get_xdata()[0] == np.datetime64("2024-01-01")


def test_several_series_are_drawn_along_their_axis():
    rows = spiky(1500).values.reshape(100, 15)
    ax = clean(rows, axis=1).plot()
    assert len(ax.lines[1].get_xdata()) == 15 and labels_of(ax)[-1] == "and 88 more, not drawn"


def test_results_without_their_input_still_plot():
    for result in (
        unspike.Stream().push(1.0),
        unspike.Stream().push(spiky(200).values),
        hrv.Stream().push(800),
        dataclasses.replace(unspike.forecast(spiky(100).values, 3)),
    ):
        assert_short(result)
        assert result.plot().has_data()


def test_a_frame_has_a_row_for_each_sample_on_the_inputs_labels():
    y = pd.Series(spiky(100).values, pd.date_range("2024", periods=100))
    result = clean(y)
    frame = result.to_frame()
    assert list(frame) == ["value", "changed", "score", "expected", "sigma", "original", "reasons"]
    assert frame["original"].equals(y) and frame["value"].equals(result.values)
    both = clean(pd.DataFrame({"a": y, "site": "x", "b": -y})).to_frame()
    assert both.xs("a", level="series")["value"].tolist() == result.values.tolist()
    assert clean(np.c_[y, -y], axis=0).to_frame().loc[(7, 1), "original"] == -y.iloc[7]
    assert list(unspike.forecast(y, 3).to_frame()) == ["value", "lower", "upper"]
