"""Packets on the air beside other signals, which are made here from their definitions."""

from collections.abc import Sequence

import numpy as np

import gr_onebit as ob
from gr_onebit.packets.format import Format
from gr_onebit.receivers.frame_receiver import FrameReceiver
from gr_onebit.receivers.result import Result
from gr_onebit.receivers.settings import Settings
from tests.radio_link import MARGIN, front_end, gaussian, radio_waveform, through_paths


def signal(rng: np.random.Generator, kind: str, length: int) -> np.ndarray:
    """Of unit power while it is on."""
    times = np.arange(length)
    if kind == "tone":
        return np.exp(2j * np.pi * rng.uniform(-0.28, 0.28) * times)
    if kind == "chirp":
        return np.exp(1j * np.pi * (times + rng.uniform(0, 700)) ** 2 / 700)
    if kind == "pulses":
        return gaussian(rng, length) * ((times + rng.integers(600)) % 600 < 150)
    if kind == "fm":
        return np.exp(1j * np.cumsum(rng.choice([-0.4, 0.4], length).repeat(4)[:length] + 0.5))
    assert kind == "noise"
    return gaussian(rng, length)


def received(
    others: Sequence[tuple[str, float]],
    frames: int,
    waveform: ob.Waveform | None = None,
    antennas: int = 32,
    snr_db: float = 3,
    bits: int | None = 1,
    offset: float = 0.0,
) -> tuple[float, list[Result]]:
    """The share of packets lost, with `ldpc-1/2` and known starts, and each frame's result.

    `others` are kinds of `signal`, each with its power over a user's in dB. The kind "user" makes
    user 0 that much stronger instead.
    """
    waveform, rng = waveform or radio_waveform(), np.random.default_rng(0)
    terminals = [ob.Terminal(waveform, user, "ldpc-1/2", run=0) for user in range(waveform.users)]

    def at_antennas(streams: np.ndarray) -> np.ndarray:
        if waveform.layout.taps == 1:
            return streams @ gaussian(rng, streams.shape[1], antennas)
        return through_paths(rng, streams, antennas, offset)[0][MARGIN - 1 : -MARGIN - 1]

    results, messages = [], []
    for _ in range(frames):
        messages.append([rng.bytes(terminal.capacity) for terminal in terminals])
        indices = [next(t.indices(m)) for t, m in zip(terminals, messages[-1], strict=True)]
        streams = waveform.modulate(np.transpose(indices))
        power = np.mean(np.abs(streams) ** 2)
        for kind, db in others:
            if kind == "user":
                streams[:, 0] *= 10 ** (db / 20)
            else:
                own = signal(rng, kind, len(streams)) * np.sqrt(power * 10 ** (db / 10))
                streams = np.column_stack([streams, own])
        samples = front_end(rng, at_antennas(streams), snr_db)
        results.append(Result(0, ob.pack(ob.quantize(samples)) if bits == 1 else samples))
        if bits not in (1, None):
            results[-1].samples = ob.quantize(samples, bits)
    receiver = FrameReceiver(Settings(waveform, antennas, bits=bits), Format(waveform), False)
    receiver.receive(results)
    arrived = [
        packet is not None and message in packet
        for result, sent in zip(results, messages, strict=True)
        for packet, message in zip(result.packets or (), sent, strict=True)
    ]
    return 1 - float(np.mean(arrived)), results
