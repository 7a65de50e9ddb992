"""From terminals, through a channel made here, to the base station."""

import threading

import numpy as np
import pytest

import gr_onebit as ob
from tests import packet_link as measure
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("error")

FLAT, OFDM = ob.Waveform.flat(), ob.Waveform.ofdm(4, 128, 8, 4, 6)
MESSAGES = [bytes(500), b"padded text".ljust(300, b"\0"), b"seventeen bytes !", b""]


def on_air(rng, waveform, messages, snr_db, code="1/2", offset=0.0):
    terminals = [ob.Terminal(waveform, user, code) for user in range(len(messages))]
    signals = [terminal.send(data) for terminal, data in zip(terminals, messages, strict=True)]
    samples = gaussian(rng, max(map(len, signals)) + 200, 32) * 10 ** (-snr_db / 20)
    for signal in signals:
        assert signal.dtype == np.complex64
        assert 0.5 < np.abs(signal).max() <= 1
        turned = signal / terminals[0].gain * np.exp(2j * np.pi * offset * np.arange(len(signal)))
        samples[100 : 100 + len(signal)] += np.outer(turned, gaussian(rng, 32))
    return samples


@pytest.mark.parametrize(
    ("waveform", "code", "bits", "snr_db"),
    [
        (FLAT, "1/2", 1, 0),
        (FLAT, "none", None, 3),
        (OFDM, "2/3", 1, 3),
        (ob.Waveform.ofdm(4, constellation="16qam"), "3/4", 2, 10),
        (ob.Waveform.flat(constellation="8psk", samples_per_symbol=2), "1/2", 1, 3),
    ],
)
def test_messages_arrive_byte_for_byte(rng, simd_path, waveform, code, bits, snr_db):
    station = ob.BaseStation(waveform, 32, bits)
    received = station.receive(on_air(rng, waveform, MESSAGES, snr_db, code))
    assert sorted(message[:2] for message in received) == list(enumerate(MESSAGES))
    capacity = ob.Terminal(waveform, 0, code).capacity
    assert station.packets_good.tolist() == [max(-(-len(m) // capacity), 1) for m in MESSAGES]
    assert not station.packets_lost.any()


@pytest.mark.parametrize("waveform", [FLAT, OFDM])
@pytest.mark.parametrize("snr_db", [-3, 3, 10])
def test_messages_tell_the_snr_and_the_offset(rng, waveform, snr_db):
    samples = on_air(rng, waveform, [bytes(400)] * 4, snr_db, offset=3e-4)
    received = list(ob.BaseStation(waveform, 32).receive(samples))
    assert np.mean([m.snr_db for m in received]) == pytest.approx(snr_db, abs=2.5)
    assert [m.frequency_offset for m in received] == pytest.approx([3e-4] * 4, abs=5e-5)


def test_the_output_depends_on_neither_pieces_nor_threads(rng):
    samples, before = on_air(rng, FLAT, MESSAGES, -3), threading.active_count()
    samples[1700] = np.nan

    def reports(station, size):
        found = []
        for first in range(0, len(samples), size):
            found += station.feed(piece := samples[first : first + size].astype(np.complex64))
            piece[:] = 0  # the caller's buffer is its own again
            found += station.release() if station.waiting else station.collect()
        found += station.flush("the end", at_end=True)
        station.close()
        return [(*report[:4], report.user_snr_db.tobytes()) for report in found]

    one, three = ob.BaseStation(FLAT, 32), ob.BaseStation(FLAT, 32, threads=3, detections=True)
    assert reports(one, 10**6) == reports(three, 77) == reports(three, 1300)
    assert (one.frames_found, one.frames_dropped) == (11, 1)
    assert (one.packets_good + one.packets_lost).tolist() == [11, 7, 1, 1]
    assert threading.active_count() == before


def test_without_joining_there_are_packets_alone(rng):
    station = ob.BaseStation(FLAT, 32, join=False, detections=True)
    samples = on_air(rng, FLAT, [b"hello"], 5)[:600]
    (report,) = station.feed(samples) + station.release()
    assert report[:4] == (100, "", [(0, 0, True, True, b"hello"), None, None, None], [])
    (sent,) = ob.Terminal(FLAT, 0).indices(b"hello")
    np.testing.assert_array_equal(report.detection.indices[:, 0], sent)
    assert not station.waiting
    station.close()


def test_two_streams_never_make_one_message(rng):
    station, samples = ob.BaseStation(FLAT, 32), on_air(rng, FLAT, [bytes(96)], 5)
    assert [*station.receive(samples[:600]), *station.receive(samples[600:])] == []
    assert station.packets_good[0] == 2


@pytest.mark.parametrize("waveform", [FLAT, ob.Waveform.ofdm(4)])
def test_silent_users_and_noise_count_for_nothing(rng, waveform):
    station, data = ob.BaseStation(waveform, 32), bytes(15 * ob.Terminal(waveform, 0).capacity)
    streams = [on_air(rng, waveform, [data] * 2, 3), on_air(rng, waveform, [data], 20)]
    assert len(list(station.receive([*streams, gaussian(rng, 20_000, 32)]))) == 3
    assert station.packets_good.tolist() == [30, 15, 0, 0]
    assert not station.packets_lost.any()


def test_where_half_are_lost_none_is_wrong_and_all_are_counted():
    tally = measure.run_link(measure.SHORT_FRAME, measure.SHORT_ANTENNAS, measure.HALF_LOST_DB, 500)
    assert 0.4 < tally.loss < 0.6
    assert (tally.wrong, tally.good, tally.lost) == (0, tally.delivered, 2000 - tally.delivered)


def test_zeros_and_text_are_lost_as_often_as_random_data():
    link = measure.SHORT_FRAME, measure.SHORT_ANTENNAS, measure.HALF_LOST_DB, 250
    random, *plain = (measure.run_link(*link, data=data).loss for data in measure.DATA)
    assert plain == pytest.approx([random] * 2, abs=3 * np.sqrt(2 * 0.25 / 1000))
