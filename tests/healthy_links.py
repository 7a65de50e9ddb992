"""Links with nothing wrong, drawn from a seed, and what each way of receiving them says.

The symbols, channels, oscillators and noise share no code with the package. Only packets come from
its `Terminal`.
"""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gr_onebit as ob
from gr_onebit.cli import main
from tests.cheap_radios import gauss, through_paths
from tests.radio_link import CARRIERS, transmitted

ENTRIES = "BaseStation", "Receiver.scan", "receive", "decode"
ANTENNAS = 2, 3, 4, 5, 8, 12, 16, 32, 64
OFFSETS = {"flat": 2e-4, "OFDM": 4e-4, "unaligned": 0.03}  # the largest, in cycles a sample
LEAD = 2  # samples of the taps that lie before the first path


class Link(NamedTuple):
    seed: int
    entry: str
    kind: str
    traffic: str
    antennas: int
    users: int
    sending: int  # the other users are silent
    constellation: str
    bits: int | None
    snr_db: float  # infinite without noise
    leak_db: float  # each transmitter's oscillator against its signal

    @property
    def waveform(self):
        if self.kind == "flat":
            return ob.Waveform.flat(self.users, constellation=self.constellation)
        frame = self.users, 128, 12, 10, 13, CARRIERS, self.constellation
        return ob.Waveform.ofdm(*frame, aligned=self.kind == "OFDM")

    @property
    def has_packets(self):
        return self.entry in ("BaseStation", "decode")


class Outcome(NamedTuple):
    warnings: list[str]
    received: int  # frames, or packets if the link has them
    sent: int

    @property
    def false_warnings(self):
        """All but those which say, rightly, that a file lacks packets."""
        lost = self.received < self.sent
        return [text for text in self.warnings if not (lost and " is incomplete: " in text)]


def draw(seed):
    rng, entry = np.random.default_rng(seed), ENTRIES[seed % len(ENTRIES)]

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    kind = one_of("flat", "OFDM", *["unaligned"] * (entry in ("BaseStation", "decode")))
    traffic = "single frames" if entry == "receive" else one_of("back to back", "bursts", "beacon")
    antennas = one_of(*ANTENNAS)
    users = one_of(*(count for count in (1, 2, 4) if 2 * count <= antennas))
    sending = one_of(users, int(rng.integers(users)) + 1)
    constellation = one_of("qpsk", "qpsk", "16qam" if antennas >= 8 * users else "qpsk")
    snr_db = one_of(np.inf, *rng.uniform(0 if antennas >= 8 else 5, 30, 3).round(1).tolist())
    leak_db = one_of(-np.inf, round(rng.uniform(-40, -20), 1))
    sizes = antennas, users, sending, constellation
    return Link(seed, entry, kind, traffic, *sizes, one_of(1, 1, 3, None), snr_db, leak_db)


def frames_of(link, count, rng):
    """(count, frame_samples, sending), at about unit power."""
    waveform, users = link.waveform, rng.permutation(link.users)[: link.sending]
    if link.has_packets:
        terminals = [ob.Terminal(waveform, user, "ldpc-1/2", run=link.seed) for user in users]
        sent = [
            [each.send(rng.bytes(rng.integers(each.capacity))) / each.gain for _ in range(count)]
            for each in terminals
        ]
        return np.transpose(sent, (1, 2, 0))
    points = waveform.constellation.points
    indices = rng.integers(len(points), size=(count, waveform.data_length, link.users))
    if link.kind == "OFDM":
        return np.array([transmitted(each, link.constellation)[:, users] for each in indices])
    pilots = ob.make_pilots(link.users, 20)
    return np.array([np.vstack([pilots, points[each]])[:, users] for each in indices])


def pauses(traffic, count, length, rng):
    """The silence after each frame."""
    if traffic == "bursts":
        return rng.integers(1, 3 * length, count) * (rng.random(count) < 0.3)
    return np.full(count, rng.integers(1, 3 * length) if traffic == "beacon" else 0)


def on_air(link, streams, rng):
    """What the antennas hear of streams (samples, sending), over one static channel."""
    samples = gauss(rng, len(streams), link.antennas) * np.float32(10 ** (-link.snr_db / 20))
    for stream in streams.T:
        leak = 10 ** (link.leak_db / 20) * np.exp(2j * np.pi * rng.random())
        turns = rng.uniform(-1, 1) * OFFSETS[link.kind] * np.arange(len(stream))
        radiated = (stream + leak) * np.exp(2j * np.pi * turns) * 10 ** (rng.uniform(-3, 3) / 20)
        if link.kind == "flat":
            samples += np.outer(radiated.astype(np.complex64), gauss(rng, link.antennas))
        else:
            samples += through_paths(np.roll(radiated, LEAD), link.antennas, rng)
    return samples


def stream_of(link, count, rng):
    frames = frames_of(link, count, rng)
    length, streams = frames.shape[1], []
    for user in range(link.sending):
        if user == 0 or link.kind == "unaligned":
            first, gaps = rng.integers(2 * length), pauses(link.traffic, count, length, rng)
        parts = [np.pad(own, (0, gap)) for own, gap in zip(frames[..., user], gaps, strict=True)]
        streams.append(np.concatenate([np.zeros(first), *parts]))
    end = max(map(len, streams)) + 100
    return on_air(link, np.transpose([np.pad(own, (0, end - len(own))) for own in streams]), rng)


def run(link, count):
    """Sends `count` frames. Frames that `scan` drops without a word count as a warning."""
    rng = np.random.default_rng([link.seed, 1])
    way = dict(zip(ENTRIES, (_base_station, _scan, _receive, _decode), strict=True))[link.entry]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        received, said = way(link, count, rng)
    said += [str(each.message) for each in caught]
    return Outcome(said, received, count * (link.sending if link.has_packets else 1))


def _base_station(link, count, rng):
    station = ob.BaseStation(link.waveform, link.antennas, link.bits)
    messages = list(station.receive(stream_of(link, count, rng)))
    return len(messages), _dropped(station)


def _scan(link, count, rng):
    receiver = ob.Receiver(link.waveform, link.antennas, bits=link.bits)
    return len(list(receiver.scan(stream_of(link, count, rng)))), _dropped(receiver)


def _dropped(receiver):
    return [f"frames were dropped: {receiver.frames_dropped}"] * bool(receiver.frames_dropped)


def _receive(link, count, rng):
    """Each frame has a channel of its own."""
    method = "svm" if link.bits == 1 else "turbo"
    receiver = ob.Receiver(link.waveform, link.antennas, method, link.bits)
    for frame in frames_of(link, count, rng):
        samples = on_air(link, frame, rng)
        if link.kind == "flat":
            options = {"method": method, "bits": link.bits, "estimate_offsets": True}
            ob.receive(samples, ob.make_pilots(link.users, 20), link.constellation, **options)
        else:
            receiver.receive(samples)
    return count, []


def _decode(link, count, rng):
    errors, table = io.StringIO(), io.StringIO()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stream_of(link, count, rng).tofile(folder / "air.cfile")
        link.waveform.save(folder / "waveform.json")
        arguments = [folder / "air.cfile", "--waveform", folder / "waveform.json", "--quiet"]
        arguments += ["--antennas", link.antennas, "--bits", link.bits or "full"]
        with contextlib.redirect_stderr(errors), contextlib.redirect_stdout(table):
            main(["decode", *map(str, arguments), "--payloads", str(folder / "out")])
    counts = re.findall(r"^ +\d+ +(\d+) ", table.getvalue(), re.MULTILINE)
    return sum(map(int, counts)), errors.getvalue().splitlines()
