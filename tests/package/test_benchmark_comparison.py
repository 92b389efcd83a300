from compare import regressions


def run(speed=10, exponent=2.2, seconds=1):
    figures = {
        "speed": (speed, "higher"),
        "exponent": (exponent, "lower"),
        "seconds": (seconds, None),
    }
    return {name: {"value": value, "better": better} for name, (value, better) in figures.items()}


def test_only_a_worse_ratio_or_exponent_is_a_regression():
    assert not list(regressions(run(), run(speed=9, exponent=2.25, seconds=50)))
    assert list(regressions(run(), run(speed=7, exponent=2.35))) == [
        "speed: 10 -> 7",
        "exponent: 2.2 -> 2.35",
    ]
    assert len(list(regressions(run(), {}))) == 2
