import numpy as np
from support import spiky

import unspike
from unspike import hrv, reference, study
from unspike.hrv._correction.parameters import fitted
from unspike.hrv._correction.search import FLAG_BELOW, first_estimate


def test_live_beats_match_their_twin():
    rr = study.tachogram(76, missed=0.04, extra=0.04, premature=0.04, seed=1).intervals.round()
    stream, start = hrv.Stream(), first_estimate(rr[:60], (250, 2500))
    flagged = np.r_[stream.push(rr).flagged, stream.close().flagged]
    np.testing.assert_array_equal(flagged, reference.live_flags(rr, fitted(), *start, FLAG_BELOW))


def test_live_samples_match_their_twin():
    y, stream, compared = spiky(700, 0.12).values, unspike.Stream(), 0
    y[::37] = np.nan
    stream.push(y[:500])
    for at in range(500, 696, 4):
        before, found = stream.__getstate__()["state"], stream.push(y[at : at + 4])
        if stream.__getstate__()["state"]["fit"]["at"] == before["fit"]["at"]:
            window = np.r_[before["kept"][-14:], y[at - 16 : at + 1]]
            twin = reference.live_window(window, y[at - 95 : at + 1], before["fit"])
            expected, flagged = (part[14:18] for part in twin)
            np.testing.assert_allclose(found.expected, expected, atol=1e-4)
            np.testing.assert_array_equal(found.changed, flagged | np.isnan(y[at - 16 : at - 12]))
            compared += 1
    assert compared > 40
