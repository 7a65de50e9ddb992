"""The receiver for any waveform."""

from collections.abc import Iterator
from typing import Any

from .. import checks
from ..air.quantizer import levels_of
from ..monitor import Monitor
from ..receivers.detection import Detection
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.result import Result
from ..receivers.settings import Settings
from ..solvers.options import SvmOptions
from ..stream.chain import Chain, check_threads
from ..stream.front_end import pieces_of
from ..sync.search import FALSE_ALARM_RATE, check_rate
from ..waveform import Waveform
from .one_frame import detection_of


class Receiver:
    """Samples from N antennas in, each user's data out. Several threads may share one.

    Args:
        method: a name such as "turbo", "svm" or "ep:3", your own detector function, a pair
            (estimator, detector), or an `experiments.Method`, which can hold a whole receiver.
        bits: the ADCs' resolution, 1 to 4; None is full resolution, and a list gives each
            antenna's. Samples that are not yet the levels of `quantize` are quantized frame by
            frame. Of our methods, only "turbo" and "lmmse" take more than 1.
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
        bits: Any = 1,
        *,
        refinements: int | None = None,
        snr_db: float | None = None,
        covariance: Any = None,
        gamma: float | None = None,
        svm: SvmOptions | None = None,
        estimate_offsets: bool = True,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        methods = method, bits, refinements, snr_db, covariance, gamma, svm, estimate_offsets
        settings = Settings(waveform, antennas, *methods)
        self.waveform, self.antennas, self.bits = waveform, settings.antennas, settings.bits
        self.frames_dropped, self._false_alarm_rate = 0, check_rate(false_alarm_rate)
        self._receiver, self._monitor = FrameReceiver(settings), Monitor(waveform, self.antennas)

    def receive(self, frame: Any) -> Detection:
        """One frame (frame_samples, N) to a Detection with `indices` (data_length, K)."""
        array = checks.numeric_array("frame", frame)
        shape = (self.waveform.frame_samples, self.antennas)
        if array.shape != shape:
            raise ValueError(
                f"frame: got shape {array.shape}, expected (frame_samples, antennas) = {shape}; "
                "scan finds the frames in a longer stream"
            )
        result = self._receiver.detect(levels_of("frame", array, self.bits))
        return detection_of(result, self._monitor)

    def scan(self, samples: Any, threads: int = 1) -> Iterator[tuple[int, Detection]]:
        """Find and receive the frames in samples (T, N), or in an iterable of such pieces.

        Yields, for each frame, the number of its first sample in the stream, and its Detection.
        """
        pieces = pieces_of(samples, self.antennas)
        chain = Chain.receiving(self._receiver, self._false_alarm_rate, check_threads(threads))
        return self._detections(chain.run(pieces))

    def _detections(self, results: Iterator[Result]) -> Iterator[tuple[int, Detection]]:
        for result in results:
            if result.dropped or result.detection is None:
                self.frames_dropped += 1
            else:
                yield result.start, result.detection

    def __repr__(self) -> str:
        return f"<Receiver with {self.antennas} antennas for {self.waveform}>"
