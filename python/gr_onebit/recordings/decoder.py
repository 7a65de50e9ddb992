"""From a recording to detected frames, or to packets."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..air.quantizer import are_levels
from ..monitor import Monitor
from ..monitor.offsets import FRAMES_NEEDED, harmful_offsets
from ..packets.format import Format
from ..packets.reports import Report, Reporter
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.one_user import receiver_for
from ..receivers.result import Result
from ..receivers.settings import Settings
from ..stream.chain import Chain, check_threads
from ..stream.front_end import Break, Pause
from ..waveform import Waveform
from ..wording import counted
from .diagnosis import PATIENCE_SAMPLES, watch
from .reader import Recording


def default_method(waveform: Waveform, antennas: int) -> tuple[str, str]:
    """Turbo; or svm, and why turbo cannot serve this waveform."""
    if not waveform.layout.aligned:  # no other method could
        return "turbo", ""
    try:
        FrameReceiver(Settings(waveform, antennas))
    except ValueError as error:
        if str(error).startswith("method: "):
            return "svm", str(error).removeprefix("method: ").removesuffix("; use svm")
        raise
    return "turbo", ""


def decode(
    recording: Recording,
    settings: Settings,
    reporter: Reporter,
    *,
    packets: bool,
    symbols: bool,
    threads: int,
    false_alarm_rate: float,
    on_items: Callable[[int], Any],
) -> Iterator[Report]:
    """Each frame in turn. Bad settings fail at once.

    Args:
        packets, symbols: whether the reports have packets, and a detection.
        on_items: hears how many items were read.
    """
    waveform = settings.waveform
    receiver = receiver_for(settings, Format(waveform) if packets else None, symbols)
    chain = Chain.receiving(receiver, false_alarm_rate, check_threads(threads))
    watch(chain.monitor, recording, settings)
    findings = _Findings(chain.monitor, recording)
    results = chain.run(findings.while_reading(_pieces(recording, settings.bits, on_items)))
    if not settings.estimate_offsets and settings.method != "turbo":
        results = _with_offsets_watched(results, settings)
    return map(reporter.report, findings.of(results, waveform))


class _Findings:
    """The monitor's findings are warnings; or if no frame is whole, part of the error.

    A long recording does not keep them waiting for its end.
    """

    def __init__(self, monitor: Monitor, recording: Recording) -> None:
        self._monitor, self._recording, self._causes = monitor, recording, list[str]()
        self._whole = self._dropped = self._said = 0
        monitor.tell = self._causes.append

    def while_reading(self, pieces: Iterable[Any]) -> Iterator[Any]:
        recording, items = self._recording, 0
        long = recording.pipes or recording.items * recording.antennas > 8 * PATIENCE_SAMPLES
        for piece in pieces:
            yield piece
            items += len(piece) if isinstance(piece, np.ndarray) else 0
            samples = items * recording.antennas
            if samples > PATIENCE_SAMPLES:
                self._say()
            silent = not (self._whole or self._dropped or self._said)
            if long and silent and samples > 2 * PATIENCE_SAMPLES and (why := self._why()):
                self._causes.append(f"no frame in the first {items:,} items; reading on: {why}")

    def of(self, frames: Iterator[Result], waveform: Waveform) -> Iterator[Result]:
        reason, recording = "", self._recording
        for frame in frames:
            self._whole += not frame.dropped
            self._dropped += bool(frame.dropped)
            reason = reason or frame.dropped
            if self._whole:
                self._say()
            yield frame
        where = f"{recording.label}: no frame found in {recording.items:,} items"
        if not self._whole and not self._dropped:
            why = self._why() or ("check --false-alarm-rate" if recording.items else "it is empty")
            raise ValueError(f"{where} of {recording.antennas} channels: {why}")
        if not self._whole:
            why = "; ".join(self._causes) or (
                f"{reason}. No other way to read it helps; is the frame length "
                f"{waveform.frame_samples}?"
            )
            raise ValueError(f"{where}: the {self._dropped} that began were dropped: {why}")
        self._say()

    def _why(self) -> str:
        return self._monitor.why_no_frames().text

    def _say(self) -> None:
        for cause in self._causes[self._said :]:
            warnings.warn(cause, stacklevel=1)
        self._said = len(self._causes)


def check_recording(recording: Recording, users: int, bits: int | None) -> None:
    if users > recording.antennas:
        raise ValueError(
            f"{recording.label}: got {counted(recording.antennas, 'channel')}, "
            f"expected one for each antenna, and at least as many as the {users} users"
        )
    if recording.most_bits and (bits is None or bits > recording.most_bits):
        raise ValueError(
            f"--bits: got {bits or 'full'}, expected no more than the {recording.most_bits} that "
            f"{recording.label} holds"
        )


def _pieces(
    recording: Recording, bits: int | None, on_items: Callable[[int], Any]
) -> Iterator[np.ndarray | Break | Pause]:
    position, only_signs = 0, bits != 1 and not recording.most_bits
    for piece in recording if bits == 1 else recording.samples():
        only_signs = only_signs and are_levels(piece, 1)
        if position in recording.breaks:
            yield Break(recording.break_causes[position])
        yield piece
        position += len(piece)
        on_items(len(piece))
        if recording.pipes and recording.pipes.pauses():
            yield Pause()
    if only_signs and position:
        warnings.warn(f"{recording.label} holds only signs: decode it with --bits 1", stacklevel=1)


def _with_offsets_watched(results: Iterable[Result], settings: Settings) -> Iterator[Result]:
    frames: list[np.ndarray] = []
    for result in results:
        if len(frames) < FRAMES_NEEDED and result.samples is not None and not result.dropped:
            frames.append(result.samples)
            if len(frames) == FRAMES_NEEDED and (
                text := harmful_offsets(frames, settings.waveform, settings.antennas)
            ):
                warnings.warn(text, stacklevel=1)
        yield result
