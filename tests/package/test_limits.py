import sys

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux"),
]
limits = pytest.importorskip("limits")


@pytest.mark.parametrize("name", limits.LIMITS)
def test_past_each_limit_work_is_refused_within_the_caps(name):
    error = limits.refusal(name)
    assert error.startswith(limits.REFUSALS)
    assert "limit" in error or "at most" in error
