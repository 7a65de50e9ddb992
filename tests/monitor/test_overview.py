import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.monitor.overview import Input, Overview, examine_input
from tests.support import gaussian

FRAME = {"active": [1, 0], "user_snr_db": [7.26, np.nan], "frequency_offsets": [-2e-3, np.nan]}
FRAME |= {"packets_good": [1200, 0], "packets_lost": [3, 0]}


def after_beats(overview, signal=False, constant=(), beats=4):
    for beat in range(1, beats + 1):
        overview.note_input(Input(beat * 1_000_000, 5, frozenset(constant), signal), beat / 2)
    return dict(overview.summary(beats / 2))


@pytest.mark.parametrize("antennas", [1, 2, 5, 64])
def test_noise_is_healthy_and_holds_no_signal(antennas, rng):
    for _ in range(50):
        noise = (0.3 + gaussian(rng, 1024, antennas)).astype(np.complex64)
        assert examine_input(noise, 7) == (7, antennas, frozenset(), False)


def test_a_signal_and_stuck_comparators_are_seen(rng):
    samples = gaussian(rng, 1024, 5) + 2 * gaussian(rng, 1024, 1)
    bits = (samples.astype(np.complex64).view(np.float32) > 0).astype(np.float32)
    bits[:, [2, 9]] = 0, 1
    assert examine_input(bits.view(np.complex64), 0)[2:] == ({1, 4}, True)


def test_the_input_is_reported_until_it_stops():
    overview = Overview()
    assert after_beats(overview)["Input"] == "samples are arriving at 2 Msample/s; 4,000,000 so far"
    assert dict(overview.summary(12))["Input"] == "no samples for 10 s, after 4,000,000"


def test_a_signal_counts_as_interference_only_if_it_lasts_and_holds_no_frame():
    assert after_beats(Overview(), signal=True, beats=2)["Interference"] == "none found"
    overview = Overview()
    assert "no frame is found" in after_beats(overview, signal=True)["Interference"]
    overview.note_frame(FRAME, 1.9)
    assert dict(overview.summary(2))["Interference"] == "none found"


def test_a_frames_findings_are_shown_and_grow_old():
    overview = Overview(ob.Waveform.flat(users=2), 1e6)
    overview.note_frame(FRAME | {"interference_db": [14.8, 9], "broken_antennas": [1, 2]}, 1.8)
    summary = after_beats(overview, constant=[2])
    assert summary["Antennas"] == "antenna 2: dead or stuck; antenna 1: faulty, as the console says"
    assert summary["Interference"] == "2 interferers, 15, 9 dB over the noise"
    assert overview.users(2) == [
        ("0", "now", "7.3 dB", "-2,000 Hz", "1,200", "3"),
        ("1", "never", "–", "–", "0", "0"),
    ]
    assert overview.users(62)[0][1] == "60 s ago"
    assert dict(overview.summary(62))["Interference"] == "none found"


def test_a_new_run_forgets_the_last():
    overview = Overview()
    after_beats(overview)
    overview.note_frame(FRAME, 2)
    overview.note_input(Input(2000, 5, frozenset(), False), 9)
    assert overview.users(9)[0] == ("0", "never", "–", "–", "0", "0")


def test_a_user_whose_frame_was_left_out_counts_as_heard():
    overview = Overview(ob.Waveform.flat(users=2))
    overview.note_frame(FRAME | {"packets_good": [1200, 1]}, 5)
    assert overview.users(5)[1] == ("1", "now", "–", "–", "1", "0")
