"""The decoders inside the turbo receiver's rounds."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.packets.format import Format
from tests.coded_link import ANTENNAS, LINKS, coded_frame, share_lost
from tests.radio_link import radio_waveform

MIXED = ["1/2", "ldpc-1/3", "3/4", "ldpc-5/6"]


@pytest.mark.parametrize("link", LINKS)
def test_each_link_carries_its_packets(link):
    waveform, code, snr_db = LINKS[link]
    assert share_lost(waveform, code, snr_db, 48 // waveform.users) < 0.07


def test_the_loop_carries_64_qam_where_decoding_after_it_does_not(simd_path):
    """Without the loop, 72% are lost. So near the limit, rounding can decide a whole frame."""
    assert share_lost(radio_waveform("64qam"), "ldpc-2/3", 8, 6) < 0.45


def test_the_convolutional_code_gains_too(simd_path):
    """Without the loop, 46% are lost."""
    assert share_lost(radio_waveform(), "1/2", -9, 16) < 0.3


@pytest.mark.parametrize("method", ["turbo", "ep"])
def test_both_formats_share_a_frame(method):
    assert share_lost(ob.Waveform.flat(), MIXED, 0, 4, method=method) == 0


def test_a_packet_of_several_code_blocks():
    waveform = ob.Waveform.flat(2, 20, 5000, "16qam")
    assert len(Format(waveform).ldpc_blocks("ldpc-1/2")) > 1
    assert share_lost(waveform, "ldpc-1/2", -3, 2) == 0


def test_a_code_whose_name_comes_a_close_second_is_tried():
    waveform = ob.Waveform.flat(1)
    form, indices = (
        Format(waveform),
        next(ob.Terminal(waveform, 0, "ldpc-1/2", run=0).indices(b"hello")),
    )
    llrs = 8.0 * (indices[:, None] >> [1, 0] & 1).ravel() - 4
    clean = form.tables().decode(llrs[None])
    differing = [j for j in range(32) if (j & 1) != (j >> 1 & 1)]  # from the name of ldpc-1/3
    llrs[form.header_places()[differing[:9]]] *= -1
    assert b"hello" in clean[0]
    assert form.tables().decode(llrs[None]) == clean


def test_a_frames_packets_do_not_depend_on_the_frames_before_it(rng):
    waveform = ob.Waveform.flat()
    terminals = [ob.Terminal(waveform, user, code, run=0) for user, code in enumerate(MIXED)]
    frames = [coded_frame(rng, waveform, terminals, -9)[0] for _ in range(6)]

    def outcomes(some):
        station = ob.BaseStation(waveform, ANTENNAS, detections=True, join=False)
        reports = [report for frame in some for report in station.feed(frame)]
        reports += station.flush("the end", at_end=True)
        station.close()
        return [report.detection.llr for report in reports]

    forwards, backwards = outcomes(frames), outcomes(frames[::-1])
    assert len(forwards) == len(frames)
    np.testing.assert_array_equal(forwards, backwards[::-1])
