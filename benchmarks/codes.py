"""What the decoders cost the base station, on one core: the radio link, QPSK."""

from collections.abc import Callable

import numpy as np

import gr_onebit as ob
from tests.coded_link import ANTENNAS, coded_frame
from tests.radio_link import radio_waveform

from .measure import Report, seconds

_FRAMES = 20
_CODES = ("1/2", "ldpc-1/2")
# In dB: every packet passes at once; many are lost; nearly all are. Below that, frames are missed.
_CLEAR, _UNDECODABLE = 3, (-10, -11)


def receiving(code: str, snr_db: float) -> Callable[[], int]:
    """Work that returns how many packets passed."""
    rng, waveform = np.random.default_rng(0), radio_waveform()
    terminals = [ob.Terminal(waveform, user, code, run=0) for user in range(waveform.users)]
    frames = [coded_frame(rng, waveform, terminals, snr_db)[0] for _ in range(_FRAMES)]
    samples, station = np.vstack(frames), ob.BaseStation(waveform, ANTENNAS, join=False)

    def work() -> int:
        reports = station.feed(samples) + station.flush("the end")
        if len(reports) != _FRAMES:
            raise RuntimeError(f"{len(reports)} of {_FRAMES} frames were found at {snr_db} dB")
        return sum(len(each.duplicates) + 4 - each.packets.count(None) for each in reports)

    return work


def speed(report: Report) -> None:
    cases = [(code, snr_db) for code in _CODES for snr_db in (_CLEAR, *_UNDECODABLE)]
    works = {case: receiving(*case) for case in cases}
    times = dict(zip(cases, seconds(*works.values()), strict=True))
    ratio = times["1/2", _CLEAR] / times["ldpc-1/2", _CLEAR]
    report.line(
        f"at {_CLEAR} dB, the speed with ldpc-1/2 over that with 1/2", ratio, "", least=0.85
    )
    for code, snr_db in cases:
        if snr_db != _CLEAR:
            lost = 1 - works[code, snr_db]() / (4 * _FRAMES)
            label = f"{code} at {snr_db} dB, {lost:.0%} lost: its cost over that at {_CLEAR} dB"
            report.line(label, times[code, snr_db] / times[code, _CLEAR], "times", most=10)
