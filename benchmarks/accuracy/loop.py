"""Packets lost with the decoder in the turbo loop, by a base station that finds the frames."""

import time
import warnings
from collections.abc import Iterator

import numpy as np

import gr_onebit as ob
from tests.coded_link import LINKS, share_lost
from tests.interference import lost_in_a_stream, without_users
from tests.radio_link import radio_waveform

_PACKETS = 400
_BURSTS, _FRAMES = 12, 2  # the frames in each burst
_KINDS = ("noise", "tone", "chirp", "pulses", "user")
_INTERFERED = [
    *(([(kind, db)], 1) for db in (15, 20) for kind in _KINDS),
    ([("noise", 12), ("tone", 12)], 1),
    *(([(kind, 30)], None) for kind in ("noise", "tone", "user")),
]
_EMPTY_ITEMS, _PIECE = 10_000_000, 20_000


def links() -> Iterator[list[str]]:
    yield ["link", "code", "SNR", "lost", "lost with the convolutional code"]
    for name, (waveform, code, snr_db) in LINKS.items():
        losses = (
            share_lost(waveform, each, snr_db, _PACKETS // waveform.users)
            for each in (code, code.removeprefix("ldpc-"))
        )
        yield [name, code, f"{snr_db} dB", *(f"{loss:.1%}" for loss in losses)]


def interference() -> Iterator[list[str]]:
    """The radio link at 3 dB with ldpc-1/2."""
    yield ["beside", "ADCs", "frames not found", "packets lost"]
    for others, bits in _INTERFERED:
        name = " and ".join(f"{kind} at +{db} dB" for kind, db in others)
        shares = lost_in_a_stream(others, _BURSTS, _FRAMES, bits)
        yield [name, "one bit" if bits else "full resolution", *(f"{one:.1%}" for one in shares)]


def no_users() -> Iterator[list[str]]:
    """What the radio link's base station makes of a band without users. The interferers change."""
    yield ["ten million samples of", "frames", "packets", "warnings", "seconds of CPU"]
    for name, most in ("noise", 0), ("interferers", 2):
        rng, station = np.random.default_rng(0), ob.BaseStation(radio_waveform(), 32)
        reports, seconds = [], 0.0
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            for _ in range(_EMPTY_ITEMS // _PIECE):
                kinds = rng.choice(_KINDS[:-1], most and rng.integers(most) + 1)
                piece = without_users(rng, [(kind, rng.uniform(0, 25)) for kind in kinds], _PIECE)
                began = time.process_time()
                reports += station.feed(piece) + station.collect(wait=True)
                seconds += time.process_time() - began
            reports += station.flush("the end", at_end=True)
        station.close()
        packets = sum(packet is not None for report in reports for packet in report.packets)
        yield [name, *map(str, (len(reports), packets, len(told))), f"{seconds:.0f}"]
