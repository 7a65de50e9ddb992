"""Packets of any code through flat fading or the radio link, to a base station that finds them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import gr_onebit as ob
from tests.radio_link import CARRIERS, MARGIN, front_end, gaussian, radio_waveform, through_paths

ANTENNAS = 32


def crowded_waveform(constellation: str, users: int) -> ob.Waveform:
    """The radio link's, with a pilot symbol for every four users. The comb moves on in each."""
    count, comb = -(-users // 4), ob.ofdm.make_pilots(users, 128, CARRIERS)
    pilots, data = np.zeros((count + 13, 128, users), complex), np.zeros((count + 13, 128), bool)
    pilots[:count] = [np.roll(comb, 4 * symbol, axis=1) for symbol in range(count)]
    data[count:, CARRIERS] = True
    return ob.Waveform.grid(pilots, data, 12, 10, constellation)


# A waveform, a code, and the SNR in dB at which at most 3% of the packets may be lost.
LINKS = {
    "flat, 4 users, QPSK": (ob.Waveform.flat(), "ldpc-1/2", -9),
    "radio, 4 users, QPSK": (radio_waveform(), "ldpc-1/2", -8.5),
    "radio, 4 users, 16-QAM": (radio_waveform("16qam"), "ldpc-3/4", 2.5),
    "radio, 4 users, 64-QAM": (radio_waveform("64qam"), "ldpc-2/3", 10.5),
    "radio, 8 users, 16-QAM": (crowded_waveform("16qam", 8), "ldpc-1/2", -1),
    "radio, 16 users, 16-QAM": (crowded_waveform("16qam", 16), "ldpc-1/2", 10),
}


def coded_frame(
    rng: np.random.Generator, waveform: ob.Waveform, terminals: Sequence[ob.Terminal], snr_db: float
) -> tuple[np.ndarray, list[bytes]]:
    """A frame between margins of noise, through a new channel, and each user's message."""
    messages = [rng.bytes(terminal.capacity) for terminal in terminals]
    own = zip(terminals, messages, strict=True)
    sent = waveform.modulate(np.transpose([next(t.indices(message)) for t, message in own]))
    if waveform.layout.taps > 1:
        air = through_paths(rng, sent, ANTENNAS)[0]
    else:
        air = np.pad(sent @ gaussian(rng, waveform.users, ANTENNAS), ((MARGIN, MARGIN), (0, 0)))
    return front_end(rng, air, snr_db), messages


def share_lost(
    waveform: ob.Waveform, codes: str | Sequence[str], snr_db: float, frames: int, **options: Any
) -> float:
    """With one code for all users, or one for each. `options` are the base station's."""
    codes = [codes] * waveform.users if isinstance(codes, str) else codes
    terminals = [ob.Terminal(waveform, user, code, run=0) for user, code in enumerate(codes)]
    rng, station = np.random.default_rng(0), ob.BaseStation(waveform, ANTENNAS, **options)
    sent, reports = set(), []
    for _ in range(frames):
        samples, messages = coded_frame(rng, waveform, terminals, snr_db)
        sent |= set(enumerate(messages))
        reports += station.feed(samples)
    reports += station.flush("the end", at_end=True)
    station.close()
    got = {(message.user, message.data) for report in reports for message in report.messages}
    assert got <= sent, "a message was delivered that nobody sent"
    return 1 - len(got) / len(sent)
