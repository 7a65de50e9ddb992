"""The functions for one frame: how methods are spelled, what they say, and their pickles."""

import pickle

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.experiments import Link, Method, sweep
from tests.support import flat_frame, gaussian, multipath, ofdm_frame

PILOTS, COMB = ob.make_pilots(4, 20), ob.ofdm.make_pilots(4, 64)


def flat(rng, snr_db=0):
    frame, _ = flat_frame(rng, gaussian(rng, 32, 4), PILOTS, 980, snr_db)
    return frame, lambda frame, **settings: ob.receive(frame, PILOTS, **settings)


def ofdm(rng, snr_db=0):
    frame, _ = ofdm_frame(rng, multipath(rng, 2, 32, 4), COMB, 6, snr_db)
    return frame, lambda frame, **settings: ob.ofdm.receive(frame, COMB, 2, **settings)


@pytest.mark.parametrize(
    ("link", "text", "method", "refinements"),
    [
        (flat, "ep:3", "ep", 3),
        (flat, "bmmse+zf:0", ("bmmse", "zf"), 0),
        (ofdm, "ls+rzf:2", ("ls", "rzf"), 2),
    ],
)
def test_the_commands_spelling_means_the_same(rng, link, text, method, refinements):
    frame, receive = link(rng)
    spelled = receive(frame, method=text).channel
    assert np.array_equal(spelled, receive(frame, method=method, refinements=refinements).channel)
    assert not np.array_equal(spelled, receive(frame, method=method).channel)


def test_a_method_of_a_sweep_may_be_spelled_so():
    methods = {"a": Method("ep:2"), "b": Method("ep", "ep", 2), "c": Method("ep", "ep")}
    rows = sweep(Link(), "snr_db", [-5], methods, min_frames=2, max_frames=2, progress=False).rows
    spelled, plain, other = (row["nmse_db"] for row in rows)
    assert spelled == plain != other


@pytest.mark.parametrize("link", [flat, ofdm])
@pytest.mark.parametrize("fault", ["constant", "biased", "noise"])
def test_an_antenna_that_is_left_out_is_named_each_time(rng, link, fault):
    frame, receive = link(rng, 10)
    noise = gaussian(rng, *frame.shape[:-1])
    frame[..., 5] = {"constant": 0, "biased": noise + 1 + 1j, "noise": noise}[fault]
    for _ in range(2):
        with pytest.warns(UserWarning, match="antenna 5: .* leaves that out"):
            assert not receive(frame).channel[..., 5, :].any()


@pytest.mark.parametrize("link", [flat, ofdm])
@pytest.mark.parametrize("method", ["svm", "turbo"])
def test_a_detection_survives_a_pickle(rng, link, method):
    frame, receive = link(rng)
    copy = pickle.loads(pickle.dumps(receive(frame, method=method)))
    found = receive(frame, method=method)
    assert copy.llr.shape == (*found.indices.shape, 2)
    np.testing.assert_array_equal(copy.llr, found.llr)
    assert copy.snr_db == found.snr_db
