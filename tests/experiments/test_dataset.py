import dataclasses

import numpy as np
import pytest

from gr_onebit import Waveform
from gr_onebit.experiments import Link

CLEAN = {"antennas": 4, "snr_db": np.inf, "bits": None}
SMALL = Link(2, 4, pilot_length=4, data_length=30)


def points(link, sent):
    return link.sent_waveform.constellation.points[sent]


def test_flat_data_are_the_symbols_through_the_channel():
    link = dataclasses.replace(SMALL, constellation="16qam", **CLEAN)
    data = link.dataset(3)
    assert data.samples.shape == (3, 34, 4)
    assert np.shares_memory(data.received, data.samples)
    expected = points(link, data.sent) @ data.channels.swapaxes(1, 2)
    np.testing.assert_allclose(data.received, expected, atol=1e-5)


@pytest.mark.parametrize("model", [None, "rician", "sparse"])
def test_ofdm_data_are_the_symbols_through_the_frequency_response(model):
    carriers = [*range(-9, 0), *range(1, 10)]
    link = Link(waveform=Waveform.ofdm(2, 32, 6, 3, 2, carriers), model=model, **CLEAN)
    data = link.dataset(3)
    assert data.channels.shape == (3, 3, 4, 2)
    response = np.fft.fft(data.channels, 32, axis=1)[:, carriers]
    spectra = np.fft.fft(data.received, axis=2, norm="ortho")[:, :, carriers]
    expected = np.einsum("fcnk,fsck->fscn", response, points(link, data.sent))
    np.testing.assert_allclose(spectra, expected, atol=1e-5)


def test_an_irregular_grid_gives_the_symbols_that_hold_data():
    pilots, cells = np.zeros((3, 8, 1)), np.zeros((3, 8), bool)
    pilots[1], cells[0, :3], cells[2] = 1, True, True
    link = Link(waveform=Waveform.grid(pilots, cells, [1, 2, 3], 1), **CLEAN)
    data = link.dataset(2)
    spectra = np.fft.fft(data.received, axis=2, norm="ortho")[:, cells[[0, 2]]]
    expected = points(link, data.sent) @ data.channels[:, 0].swapaxes(1, 2)
    np.testing.assert_allclose(spectra, expected, atol=1e-5)


def test_pulses_have_samples_but_no_data_part():
    data = Link(waveform=Waveform.flat(2, 8, 20, samples_per_symbol=2), bits=2).dataset(1)
    assert set(data.samples.real.ravel()) == {-3, -1, 1, 3}
    assert (data.received, data.channels.shape, data.sent.shape) == (None, (1, 32, 2), (1, 12, 2))


def test_a_seed_repeats_its_frames_and_a_sweep_has_others():
    few, more, other = SMALL.dataset(2), SMALL.dataset(12), SMALL.dataset(2, seed=1)
    np.testing.assert_array_equal(few.samples, more.samples[:2])
    swept = [trial.channel for first in (0, 10) for trial in SMALL.trials(0, first, 10)]
    assert not np.isin(more.channels, swept).any()
    assert not np.isin(more.channels, other.channels).any()


@pytest.mark.parametrize(
    ("link", "arguments", "message"),
    [
        (SMALL, [0], "frames: got 0"),
        (SMALL, [2.5], "frames: got 2.5"),
        (SMALL, [10**30], "4 GiB"),
        (SMALL, [1, None], "seed: got None"),
        (Link(antennas=2), [1], "users: got 4"),
        (Link(data_length=0), [1], "only pilots"),
        (Link(waveform=Waveform.ofdm(aligned=False)), [1], "aligned"),
    ],
)
def test_refuses(link, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        link.dataset(*arguments)
