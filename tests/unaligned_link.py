"""The radio link's frame for unaligned users, sent by the independent cheap radios."""

from typing import NamedTuple

import numpy as np

import gr_onebit as ob
from tests.cheap_radios import cheap_radios
from tests.radio_link import CARRIERS


class Case(NamedTuple):
    users: int
    antennas: int
    snr_db: float
    powers_db: float | tuple[float, ...] = 0
    linewidth: float = 5


CASES = {
    "1 × 5 at 5 dB": Case(1, 5, 5),
    "2 × 5 at 10 dB": Case(2, 5, 10),
    "2 × 8 at 5 dB, one user 5 dB stronger": Case(2, 8, 5, (0, 5)),
    "4 × 32 at 0 dB": Case(4, 32, 0),
    "4 × 32 at 0 dB, three users 10 dB stronger": Case(4, 32, 0, (0, 10, 10, 10)),
    "2 × 8 at 10 dB, a linewidth of 30 Hz": Case(2, 8, 10, linewidth=30),
}


def unaligned_waveform(users):
    return ob.Waveform.ofdm(users, 128, 12, 10, 13, CARRIERS, aligned=False)


def busy(case, packets, seed):
    """The air, and each user's messages, which take one packet each and follow back to back."""
    waveform, rng = unaligned_waveform(case.users), np.random.default_rng(seed)
    terminals = [ob.Terminal(waveform, user, "ldpc-1/2", run=seed) for user in range(case.users)]
    messages = [[rng.bytes(each.capacity) for _ in range(packets)] for each in terminals]
    sent = [
        np.concatenate([terminal.send(message) for message in own])
        for terminal, own in zip(terminals, messages, strict=True)
    ]
    radios = {"powers_db": case.powers_db, "linewidth": case.linewidth}
    return cheap_radios(sent, case.antennas, case.snr_db, seed, **radios), messages


def shares_lost(case, packets, seeds):
    """Each user's. Every seed draws new channels, clocks and starts."""
    station = ob.BaseStation(unaligned_waveform(case.users), case.antennas)
    arrived = np.zeros(case.users)
    for seed in range(seeds):
        air, messages = busy(case, packets, seed)
        for message in station.receive(air.samples):
            assert message.data in messages[message.user]
            arrived[message.user] += 1
    return 1 - arrived / (packets * seeds)
