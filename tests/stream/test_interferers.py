"""Frames are found beside other signals, and other signals are no frames."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.monitor import Monitor
from gr_onebit.stream.chain import Chain
from gr_onebit.sync.search import DOUBTFUL, WEAK
from gr_onebit.sync.whitening import WhitenedSearch
from tests.cheap_radios import interferer
from tests.interference import lost_in_a_stream
from tests.radio_link import MARGIN, front_end, gaussian, radio_waveform, through_paths

RADIO, FLAT, SNR_DB = radio_waveform(), ob.Waveform.flat(), 3


def traffic(rng, waveform, frames, antennas=32):
    """Some frames follow a gap. Returns the signal at the antennas, and the starts."""
    length = waveform.frame_samples
    starts = np.cumsum(rng.integers(length, size=frames) * (rng.random(frames) < 0.4) + length)
    sent = np.zeros((starts[-1] + length + 200, waveform.users), complex)
    for start in starts:
        indices = rng.integers(4, size=(waveform.data_length, waveform.users))
        sent[start : start + length] = waveform.modulate(indices)
    sent /= np.sqrt(np.mean(np.abs(sent[starts[0] :][:length]) ** 2))
    if waveform is FLAT:
        return sent @ gaussian(rng, waveform.users, antennas), starts
    return through_paths(rng, sent, antennas)[0][MARGIN:-MARGIN], starts


def found(waveform, pieces, **options):
    chain = Chain(waveform.layout, pieces[0].shape[1], 1e-8, **options)
    return [(frame.start, frame.dropped) for frame in chain.run(pieces)]


@pytest.mark.parametrize(
    ("waveform", "kind", "over_user_db", "full_resolution"),
    [
        (RADIO, "noise", 17, False),
        (RADIO, "tone", 17, False),
        (RADIO, "chirp", 15, False),
        (RADIO, "pulses", 15, False),
        (RADIO, "noise", 30, True),
        (FLAT, "tone", 10, False),
        (FLAT, "noise", 30, True),
    ],
    ids=lambda value: {RADIO: "radio", FLAT: "flat"}.get(value),
)
def test_frames_are_found_beside_an_interferer(rng, waveform, kind, over_user_db, full_resolution):
    air, starts = traffic(rng, waveform, 4 if waveform is RADIO else 20)
    samples = front_end(rng, air + interferer(kind, *air.shape, over_user_db), SNR_DB)
    frames = found(waveform, [samples], keeps_samples=full_resolution)
    assert [dropped for _, dropped in frames] == [""] * len(starts)
    early = starts - [start for start, _ in frames]
    assert early.min() >= -1
    assert early.max() <= waveform.layout.taps // 2


@pytest.mark.parametrize("waveform", [RADIO, FLAT], ids=["radio", "flat"])
def test_beside_one_that_comes_and_goes_neither_pieces_nor_threads_matter(rng, waveform):
    air, starts = traffic(rng, waveform, 10 if waveform is RADIO else 100, 16)
    strength = np.sin(np.arange(len(air)) / 2500)[:, None].clip(0)
    samples = front_end(rng, air + strength * interferer("noise", *air.shape, 14), SNR_DB)
    expected = found(waveform, [samples])
    assert len(expected) > len(starts) / 2
    for cuts, threads in (5, 2), (300, 0), (100, 3):
        pieces = np.split(samples, np.sort(rng.integers(len(samples), size=cuts)))
        assert found(waveform, pieces, threads=threads) == expected


@pytest.mark.parametrize("waveform", [RADIO, FLAT], ids=["radio", "flat"])
def test_a_clean_band_is_never_whitened(rng, monkeypatch, waveform):
    monkeypatch.delattr(WhitenedSearch, "peaks")
    air, starts = traffic(rng, waveform, 8 if waveform is RADIO else 100)
    samples = front_end(rng, np.pad(air, ((0, 20_000), (0, 0))), SNR_DB, thresholds=0.2)
    samples[-5000:] = 0
    assert len(found(waveform, np.array_split(samples, 50))) == len(starts)


@pytest.mark.parametrize("kind", ["noise", "tone", "pulses", "chirp"])
def test_an_interferer_alone_gives_no_frame_and_no_false_cause(rng, kind):
    samples, told = front_end(rng, interferer(kind, 12_000, 8, 15), 0), []
    monitor = Monitor(RADIO, 8, told.append)
    assert found(RADIO, [samples], monitor=monitor) == told == []
    assert "another transmitter" in monitor.why_no_frames().text


def test_damaged_samples_hide_no_other_frame(rng):
    air, starts = traffic(rng, RADIO, 2)
    samples = front_end(rng, air + interferer("noise", *air.shape, 25), SNR_DB)
    samples[starts[0] - 50, :2] = np.nan, np.inf
    assert [dropped for _, dropped in found(RADIO, [samples], keeps_samples=True)] == ["", ""]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("others", "bits"),
    [([("noise", 15)], 1), ([("noise", 12), ("tone", 12)], 1), ([("tone", 30)], None)],
)
def test_packets_arrive_from_a_stream_beside_interferers(others, bits):
    assert lost_in_a_stream(others, 2, 2, bits) == (0, 0)


@pytest.mark.filterwarnings("ignore")
def test_a_doubtful_frame_counts_only_if_a_packet_passes(rng, monkeypatch):
    whitened_peaks = WhitenedSearch.peaks

    def doubtful(*arguments):
        peaks = whitened_peaks(*arguments)
        return [peak._replace(grade=DOUBTFUL) for peak in peaks if peak.grade != WEAK]

    monkeypatch.setattr(WhitenedSearch, "peaks", doubtful)
    assert lost_in_a_stream([("noise", 15)], 1, 2) == (0, 0)
    air, _ = traffic(rng, RADIO, 2)  # which carries no packets
    samples = front_end(rng, air + interferer("noise", *air.shape, 15), SNR_DB)
    station = ob.BaseStation(RADIO, 32)
    assert station.feed(samples) + station.flush("the end", at_end=True) == []
    station.close()
    assert found(RADIO, [samples]) == []
