import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.receivers.registry import METHODS
from tests.support import distance, flat_frame, gaussian

PILOTS = ob.make_pilots(4, 20)


def test_refinements_are_the_estimator_run_on_the_detected_data(rng):
    frame, _ = flat_frame(rng, gaussian(rng, 16, 4), PILOTS, 100, 3)
    first = ob.detect(frame[20:], ob.estimate_channel(frame[:20], PILOTS))
    np.testing.assert_array_equal(ob.receive(frame, PILOTS, refinements=0).indices, first.indices)
    refined = ob.estimate_channel(frame, np.vstack([PILOTS, first.symbols]))
    assert distance(ob.receive(frame, PILOTS).channel, refined) < 0.01


def test_stops_once_the_decisions_no_longer_change(rng, monkeypatch):
    lengths, estimate = [], METHODS["svm"].estimators["flat"]
    monkeypatch.setitem(
        METHODS["svm"].estimators, "flat", lambda t: lengths.append(len(t.signs)) or estimate(t)
    )
    frame, _ = flat_frame(rng, gaussian(rng, 128, 4), PILOTS, 50, 20)
    ob.receive(frame, PILOTS, method=("svm", "svm"), refinements=50)
    assert lengths == [20, 70]


def test_a_frame_of_pilots_alone_has_no_data():
    assert ob.receive(np.ones((20, 8), complex), PILOTS).indices.shape == (0, 4)


@pytest.mark.parametrize(("rows", "refinements"), [(19, 1), (30, -1), (30, 1.5)])
def test_refuses(rows, refinements):
    with pytest.raises((ValueError, TypeError), match=r"(frame|refinements): got"):
        ob.receive(np.ones((rows, 8), complex), PILOTS, refinements=refinements)
