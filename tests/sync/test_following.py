"""The quicker ways of finding frames give what the full search gives."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.sync.finder import FrameFinder
from tests.grids import pilots_in_the_middle
from tests.radio_link import front_end, radio_waveform, through_paths
from tests.support import gaussian

WAVEFORMS = [
    ob.Waveform.flat(4, 20, 120),
    radio_waveform(),
    ob.Waveform.grid(*pilots_in_the_middle()),
]


def stream(rng, waveform, frames):
    """Runs of frames back to back, with gaps, losses and a silent user among them."""
    parts = []
    for _ in range(frames):
        sent = waveform.modulate(rng.integers(4, size=(waveform.data_length, waveform.users)))
        sent[:, 0] *= rng.random() > 0.2
        if waveform.layout.taps == 10:
            air = through_paths(rng, sent, 16)[0][63:-65]
        else:
            air = sent @ gaussian(rng, waveform.users, 16)
        fate = rng.random()
        if fate < 0.15:
            air = air[: -rng.choice([1, 15, 32, 64])]
        parts.append(np.pad(air, ((0, rng.integers(300) * (fate > 0.85)), (0, 0))))
    return front_end(rng, np.vstack(parts), 3)


def outcomes(finder, pieces):
    found = [frame for piece in pieces for frame in finder.feed(piece)] + finder.flush("the end")
    return [(frame.start, frame.reason) for frame in found]


@pytest.mark.parametrize("waveform", WAVEFORMS, ids=str)
def test_following_finds_the_same_frames_however_the_stream_is_cut(rng, waveform):
    samples = stream(rng, waveform, 30)
    expected = outcomes(FrameFinder(16, waveform.layout), [samples])
    assert len(expected) == 30
    for cuts in (0, 7, 200):
        places = np.sort(rng.integers(len(samples), size=cuts))
        for items, packed in ((samples, False), (ob.pack(samples), True)):
            finder = FrameFinder(16, waveform.layout, follow=True, packed=packed)
            assert outcomes(finder, np.split(items, places)) == expected


def test_following_spares_most_of_the_search(rng, monkeypatch):
    waveform, positions, correlate = radio_waveform(), [], _kernel.correlate
    sent = [waveform.modulate(rng.integers(4, size=(936, 4))) for _ in range(40)]
    samples = front_end(rng, np.vstack(sent) @ gaussian(rng, 4, 16), 3)
    monkeypatch.setattr(
        _kernel,
        "correlate",
        lambda x, s, roughly=False: positions.append(len(x)) or correlate(x, s, roughly),
    )
    assert len(outcomes(FrameFinder(16, waveform.layout, follow=True), [samples])) == 40
    assert sum(positions) < len(samples) / 3


@pytest.mark.parametrize(("antennas", "count", "length"), [(1, 1, 1), (5, 3, 70), (19, 2, 300)])
def test_the_rough_correlation_is_close_to_the_exact_one(rng, simd_path, antennas, count, length):
    samples, sequences = gaussian(rng, 1500, antennas), gaussian(rng, count, length)
    samples[7, 0] = np.nan
    exact = _kernel.correlate(samples, sequences)
    np.testing.assert_allclose(_kernel.correlate(samples, sequences, True), exact, 1e-4, 1e-4)


@pytest.mark.parametrize("antennas", [1, 3, 4, 9, 21, 32])
def test_the_kernel_packs_as_numpy_does(rng, simd_path, antennas):
    samples = gaussian(rng, 9, antennas).astype("c8")
    packed, has_nan = _kernel.pack_signs(samples)
    np.testing.assert_array_equal(packed, np.packbits(samples.view("f4") < 0, axis=1))
    samples[-1, -1] = complex(0, np.nan)
    assert (has_nan, _kernel.pack_signs(samples)[1]) == (False, True)


@pytest.mark.parametrize("antennas", [5, 18, 32])
def test_packed_frames_decode_as_complex_ones_do(rng, simd_path, antennas):
    waveform = ob.Waveform.ofdm(2, 64, 4, 3, 8)
    sent = np.stack([ob.Terminal(waveform, user).send(rng.bytes(300)) for user in range(2)], 1)
    samples = front_end(rng, 4 * sent @ gaussian(rng, 2, antennas), 10)

    def reports(detections):
        station = ob.BaseStation(waveform, antennas, detections=detections)
        return station.feed(samples) + station.flush("the end", at_end=True)

    packed, plain = reports(False), reports(True)
    assert all(all(report.packets) for report in packed)
    for first, second in zip(packed, plain, strict=True):
        assert first.packets == second.packets
        np.testing.assert_array_equal(first.user_snr_db, second.user_snr_db)
