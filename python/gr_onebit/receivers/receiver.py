"""The receiver for any waveform."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..air.quantizer import levels_of
from ..solvers.options import SvmOptions
from ..sync.finder import FALSE_ALARM_RATE
from ..sync.preamble import check_rate
from ..waveform import Waveform
from ..waveform.loose import check_waveform
from .checked import warn_if_damaged
from .detection import Detection
from .diagnosis.watch import StreamWatch
from .prepared import Receive, prepare_receiver
from .scanning import Break, Outcome, Scanner, pieces_of


class Receiver:
    """Samples from N antennas in, each user's data out. Several threads may share one.

    Args:
        method: a name such as "turbo", "svm" or "ep", your own detector function, or a pair
            (estimator, detector).
        bits: the ADCs' resolution, 1 to 4; None is full resolution. Samples that are not yet the
            levels of `quantize` are quantized frame by frame. Only "turbo" takes more than 1.
        refinements: how often to estimate the channel again, from the pilots and the detected
            data. None is 1, the paper's joint channel estimation and data detection. "turbo"
            decides that for itself.
        snr_db: None estimates it from each frame.
        covariance, gamma, svm: as for `gr_onebit.receive`.
        estimate_offsets: whether to find and remove each user's carrier frequency offset.
        false_alarm_rate: the chance, at each sample, that `scan` finds a frame where there is none.

    Attributes:
        waveform, antennas, bits: as given.
        frames_dropped: the frames that `scan` found but left out, as cut short or damaged.
    """

    def __init__(
        self,
        waveform: Waveform,
        antennas: int,
        method: Any = "turbo",
        bits: int | None = 1,
        *,
        refinements: int | None = None,
        snr_db: float | None = None,
        covariance: Any = None,
        gamma: float | None = None,
        svm: SvmOptions | None = None,
        estimate_offsets: bool = True,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        self.waveform = check_waveform(waveform)
        self.antennas = checks.array_size(antennas, waveform.users)[0]
        checks.frame_size("waveform", waveform.frame_samples, antennas)
        self.bits, self.frames_dropped = checks.bits(bits), 0
        self._refinements = 1 if refinements is None else checks.refinements(refinements)
        self._snr_db, self._false_alarm_rate = checks.snr(snr_db), check_rate(false_alarm_rate)
        self._receive = prepare_receiver(
            waveform,
            antennas,
            method,
            covariance,
            gamma,
            svm,
            estimate_offsets,
            bits,
            estimate_offsets,
        )
        self._turbo: Receive | None = None

    def receive(self, frame: Any) -> Detection:
        """One frame (frame_samples, N) to a Detection with `indices` (data_length, K)."""
        array = checks.numeric_array("frame", frame)
        shape = (self.waveform.frame_samples, self.antennas)
        if array.shape != shape:
            raise ValueError(
                f"frame: got shape {array.shape}, expected (frame_samples, antennas) = {shape}; "
                "scan finds the frames in a longer stream"
            )
        return warn_if_damaged(self._received(array))

    def _received(self, frame: np.ndarray) -> Detection:
        levels = levels_of("frame", frame, self.bits)
        found = self._receive(levels, self._snr_db, self._refinements)
        if found.active is None:
            found.active = partial(self._active_users, levels)
        return found

    def scan(self, samples: Any, threads: int = 1) -> Iterator[tuple[int, Detection]]:
        """Find and receive the frames in samples (T, N), or in an iterable of such pieces.

        Yields, for each frame, the number of its first sample in the stream, and its Detection.
        """
        outcomes = self.outcomes(pieces_of(samples, self.antennas), threads)
        return ((start, data) for start, data, *_ in outcomes if data is not None)

    def outcomes(
        self,
        pieces: Iterable[np.ndarray | Break],
        threads: int = 1,
        watch: StreamWatch | None = None,
    ) -> Iterator[Outcome]:
        """For the package's own use: as `scan` on checked pieces, with the dropped frames too."""
        watch = watch or StreamWatch(self.waveform)
        scanner = Scanner(
            self.waveform.layout,
            self.antennas,
            self._false_alarm_rate,
            lambda frames: list(map(self._received, frames)),
            threads,
            watch,
        )
        return map(self._counted, scanner.run(pieces))

    def _active_users(self, levels: np.ndarray) -> np.ndarray:
        """Only the turbo receiver can tell, so the other methods ask it."""
        self._turbo = self._turbo or prepare_receiver(
            self.waveform, self.antennas, "turbo", checked=False
        )
        return self._turbo(levels, None, 0).active

    def _counted(self, outcome: Outcome) -> Outcome:
        self.frames_dropped += outcome.data is None
        return outcome

    def __repr__(self) -> str:
        return f"<Receiver with {self.antennas} antennas for {self.waveform}>"
