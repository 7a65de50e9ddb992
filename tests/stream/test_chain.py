"""The chain gives the same frames however a stream is cut, and whatever threads it has."""

import multiprocessing
import pickle
import threading

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.stream.framer import Framer
from gr_onebit.stream.workers import Workers
from gr_onebit.sync.search import CLEAR, IMPAIRED, WEAK, Peak
from tests.grids import pilots_in_the_middle
from tests.radio_link import front_end, radio_waveform, through_paths
from tests.support import finder_for, gaussian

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
    return [(frame.start, frame.dropped) for frame in found]


@pytest.mark.parametrize("waveform", WAVEFORMS, ids=str)
def test_the_frames_depend_neither_on_the_pieces_nor_on_the_threads(rng, waveform):
    samples = stream(rng, waveform, 30)
    expected = outcomes(finder_for(16, waveform.layout), [samples])
    assert len(expected) == 30
    for cuts, threads in (0, 2), (7, 1), (200, 0), (200, 3):
        pieces = np.split(samples, np.sort(rng.integers(len(samples), size=cuts)))
        assert outcomes(finder_for(16, waveform.layout, threads=threads), pieces) == expected


def framed(*peaks):
    """Peaks are (start, grade, height), for frames of 120 items."""
    framer = Framer(WAVEFORMS[0].layout, lead=0, reach=2)
    peaks = [Peak(start, start, height, grade) for start, grade, height in peaks]
    return [(each.start, not each.dropped) for each in framer.finish(peaks, 1000, "the end", False)]


def test_a_weak_peak_is_a_frame_only_where_one_is_due_in_a_run():
    run, found = [(0, CLEAR, 1), (120, CLEAR, 1)], [(0, True), (120, True)]
    assert framed(*run, (240, WEAK, 0.9)) == [*found, (240, True)]
    assert framed(*run, (240, WEAK, 0.5)) == framed(*run, (250, WEAK, 0.9)) == found
    assert framed(run[0], (120, WEAK, 1)) == found[:1]


def test_in_a_run_other_pilots_count_only_if_the_next_frame_fails_to_come():
    run, found = [(0, CLEAR, 1), (120, CLEAR, 1), (170, CLEAR, 1)], [(0, True), (120, True)]
    assert framed(*run, (240, CLEAR, 1)) == [*found, (240, True)]
    assert framed(*run, (290, CLEAR, 1)) == [(0, True), (120, False), (170, True), (290, True)]


def test_a_second_transmitter_that_comes_and_goes_gives_the_same_frames_for_any_cut(rng):
    waveform = WAVEFORMS[0]

    def air(frames, delay):
        sent = np.vstack([waveform.modulate(rng.integers(4, size=(100, 4))) for _ in range(frames)])
        return np.pad(sent, ((delay, 4000 - delay - len(sent)), (0, 0))) @ gaussian(rng, 4, 32)

    samples = front_end(rng, air(20, 0) + air(1, 530) + air(6, 1010) + air(12, 2210), 10)
    expected = outcomes(finder_for(32, waveform.layout), [samples])
    assert {0, 480, 600, 2450} <= {start for start, _ in expected}
    for cuts in (5, 10, 20, 300):
        pieces = np.split(samples, np.sort(rng.integers(len(samples), size=cuts)))
        assert outcomes(finder_for(32, waveform.layout), pieces) == expected


def test_only_clear_pilots_cut_a_clear_frame_short():
    assert framed((0, CLEAR, 1), (50, IMPAIRED, 1)) == [(0, True)]
    assert framed((0, CLEAR, 1), (50, CLEAR, 1)) == [(0, False), (50, True)]
    assert framed((0, IMPAIRED, 1), (50, IMPAIRED, 1)) == [(0, False), (50, True)]


def test_results_come_in_the_order_of_their_jobs_and_errors_in_their_place():
    workers, second_has_run = Workers(2), threading.Event()
    workers.submit(lambda: second_has_run.wait(60) and "first")
    workers.submit(lambda: second_has_run.set() or 1 / 0)
    workers.submit(lambda: "third")
    assert workers.take() == "first"
    with pytest.raises(ZeroDivisionError):
        workers.take()
    assert (workers.take(), len(workers)) == ("third", 0)
    workers.stop()


def half_fed(rng):
    """A base station in the middle of a message, and a function that finishes with it."""
    waveform, message = ob.Waveform.flat(users=1), rng.bytes(1000)
    samples = front_end(rng, 4 * np.outer(ob.Terminal(waveform, 0).send(message), [1, 1j] * 8), 10)
    station, half = ob.BaseStation(waveform, 16, threads=2), len(samples) // 2
    station.feed(samples[:half])

    def finish(station):
        reports = station.feed(samples[half:]) + station.flush("the end", at_end=True)
        assert [each.data for report in reports for each in report.messages] == [message]

    return station, finish


def test_a_base_station_goes_on_in_a_forked_process(rng):
    station, finish = half_fed(rng)
    child = multiprocessing.get_context("fork").Process(target=finish, args=[station], daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    finish(station)


def test_a_base_station_goes_on_from_a_pickle(rng):
    station, finish = half_fed(rng)
    finish(pickle.loads(pickle.dumps(station)))
    finish(station)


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
