import numpy as np
from support import spiky

import unspike
from unspike import reference


def test_live_samples_match_their_reference():
    y, stream, compared = spiky(700, 0.12).values, unspike.Stream(), 0
    y[::37] = np.nan
    stream.push(y[:500])
    for at in range(500, 696, 4):
        before, found = stream.__getstate__()["state"], stream.push(y[at : at + 4])
        if stream.__getstate__()["state"]["fit"]["at"] == before["fit"]["at"]:
            window = np.r_[before["kept"][-14:], y[at - 16 : at + 1]]
            window_parts = reference.live_window(window, y[at - 95 : at + 1], before["fit"])
            expected, flagged = (part[14:18] for part in window_parts)
            np.testing.assert_allclose(found.expected, expected, atol=1e-4)
            np.testing.assert_array_equal(found.changed, flagged | np.isnan(y[at - 16 : at - 12]))
            compared += 1
    assert compared > 40
