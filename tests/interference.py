"""Packets on the air beside other signals, which are made here from their definitions."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
        streams = _with_others(rng, streams, others, np.mean(np.abs(streams) ** 2))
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


def on_the_air(
    rng: np.random.Generator, others: Sequence[tuple[str, float]], frames: int, run: int = 0
) -> tuple[np.ndarray, np.ndarray, list[list[bytes]]]:
    """The radio link at 3 dB: frames back to back, between gaps in which `others` go on.

    Returns the samples, the frames' starts, and each frame's messages.
    """
    waveform = radio_waveform()
    terminals = [ob.Terminal(waveform, user, "ldpc-1/2", run=run) for user in range(waveform.users)]
    messages = [[rng.bytes(terminal.capacity) for terminal in terminals] for _ in range(frames)]
    indices = [
        [next(t.indices(m)) for t, m in zip(terminals, own, strict=True)] for own in messages
    ]
    streams = np.vstack([waveform.modulate(np.transpose(own)) for own in indices])
    power, gap = np.mean(np.abs(streams) ** 2), int(rng.integers(300, 2000))
    streams = np.pad(streams, ((gap, 300), (0, 0)))
    air = through_paths(rng, _with_others(rng, streams, others, power))[0][MARGIN:-MARGIN]
    return front_end(rng, air, 3), gap + waveform.frame_samples * np.arange(frames), messages


def lost_in_a_stream(
    others: Sequence[tuple[str, float]], bursts: int, frames: int, bits: int | None = 1
) -> tuple[float, float]:
    """The shares of frames not found and of packets lost, by a base station told no start.

    Each burst of `frames` has channels of its own. A stronger user's packets do not count.
    """
    rng, station = np.random.default_rng(0), ob.BaseStation(radio_waveform(), 32, bits)
    first_user = int(any(kind == "user" for kind, _ in others))
    missed, sent, got = [], set(), set()
    for burst in range(bursts):
        samples, starts, messages = on_the_air(rng, others, frames, burst)
        reports = station.feed(samples) + station.flush("the end", at_end=True)
        station.close()
        missed += [all(abs(report.start - start) > 12 for report in reports) for start in starts]
        sent |= {pair for own in messages for pair in list(enumerate(own))[first_user:]}
        got |= {(one.user, one.data) for report in reports for one in report.messages}
    return float(np.mean(missed)), len(sent - got) / len(sent)


def without_users(
    rng: np.random.Generator, others: Sequence[tuple[str, float]], items: int
) -> np.ndarray:
    """Noise at 32 antennas, and signals so many dB above it, each through 5 random taps."""
    samples = rng.standard_normal((items, 64), np.float32).view(np.complex64)
    for kind, db in others:
        delayed = sliding_window_view(signal(rng, kind, items + 4), 5).astype(np.complex64)
        samples += delayed @ (gaussian(rng, 5, 32) * np.sqrt(0.4 * 10 ** (db / 10))).astype("c8")
    return samples


def _with_others(
    rng: np.random.Generator, streams: np.ndarray, others: Sequence[tuple[str, float]], power: float
) -> np.ndarray:
    for kind, db in others:
        if kind == "user":
            streams[:, 0] *= 10 ** (db / 20)
        else:
            own = signal(rng, kind, len(streams)) * np.sqrt(power * 10 ** (db / 10))
            streams = np.column_stack([streams, own])
    return streams
