"""A second attempt at an unaligned user's frame, with the decoded frames that overlap it known."""

import functools
import math
from collections import deque
from typing import Any

import numpy as np

from ..checks import Bits
from .adc_model import equalising_scales
from .one_user import OneUserReceiver
from .result import Result

_SPARE_DELAYS = 2  # on each side of the taps, for the tails of paths between samples
_LEAST_OVERLAP = 4  # items for each delay; a fit to fewer would mostly take out the user itself
_FIT_STEPS = 9  # with fewer, a strong neighbour comes out too weak
_WIDEST_MARGIN, _TABLE_STEPS = 3, 256  # a sign further from where it was expected counts as there
_SAME_OFFSET = 0.5  # of a subcarrier: within this, a user's last packet knows its offset better


class Neighbours:
    """Sees a stream's results in order, and returns them in order, but for unconfirmed ones.

    A frame that failed waits, and all behind it, until every frame that overlaps it has come. It is
    helped by the earlier ones as they ended, and by the later ones as they were first received. So
    the outcome does not depend on how the results are grouped.
    """

    def __init__(self, receiver: OneUserReceiver) -> None:
        self._receiver, self._layout = receiver, receiver.settings.waveform.layout
        self._delays = np.arange(-_SPARE_DELAYS, self._layout.taps + _SPARE_DELAYS)
        self._waiting: deque[Result] = deque()
        self._decoded: deque[Result] = deque()  # returned, but they may overlap what is to come
        self._offsets: dict[int | None, float] = {}  # of each user's last packet

    def __len__(self) -> int:
        """The results that are held back."""
        return len(self._waiting)

    def step(self, results: list[Result], oldest: float) -> list[Result]:
        """Those that are finished, given that no frame still to come starts before `oldest`."""
        self._waiting += results
        finished, length = [], self._layout.frame_samples
        while self._waiting:
            result = self._waiting[0]
            while self._decoded and self._decoded[0].start + length <= result.start:
                self._decoded.popleft()
            if not result.dropped and not _packet(result):
                if oldest < result.start + length:
                    break
                self._retry(result)
            if _packet(result):
                self._decoded.append(result)
                self._offsets[result.user] = float(result.frequency_offsets[result.user])
            self._waiting.popleft()
            if not result.doubtful or _packet(result):
                finished.append(result)
        return finished

    def _retry(self, result: Result) -> None:
        reach = self._layout.frame_samples - _LEAST_OVERLAP * len(self._delays)
        near = [
            other
            for other in (*self._decoded, *self._waiting)
            if abs(other.start - result.start) < reach and _packet(other)
        ]
        if any(other.user == result.user for other in near):
            # A user sends one frame at a time, so this peak was an echo of that frame's.
            return
        offset = self._offsets.get(result.user, math.inf)
        if abs(offset - result.offset) * self._layout.subcarriers > _SAME_OFFSET:
            offset = result.offset
        known = None
        if near:
            copies = np.hstack([self._copies(other, result.start) for other in near])
            frame, bits = self._receiver.levels(result), self._receiver.settings.bits
            known = known_part(frame, copies, bits)
        self._receiver.decode(result, offset, known, last=True)

    def _copies(self, other: Result, start: int) -> np.ndarray:
        """What `other` sent, during the frame at `start` and at each delay: (items, delays)."""
        length = self._layout.frame_samples
        sent = self._receiver.packets.samples(_packet(other))
        turns = float(other.frequency_offsets[other.user]) * np.arange(length)
        padded = np.append(sent * np.exp(2j * np.pi * turns), 0).astype(np.complex64)
        items = np.subtract.outer(np.arange(length) + start - other.start, self._delays)
        return padded[np.where((items >= 0) & (items < length), items, length)]


def known_part(frame: np.ndarray, copies: np.ndarray, bits: Bits) -> np.ndarray:
    """What the signals `copies` (items, count) and the thresholds add to the ADCs' inputs.

    It is (items, N). With one bit it is on the scale on which the rest has unit power, and takes a
    probit regression, here by scoring steps that share one Gram matrix. Otherwise it is on the
    scale on which the whole has.
    """
    inputs = np.hstack([copies, np.ones((len(copies), 1), np.complex64)])
    adjoint = inputs.conj().T
    inverse = np.linalg.inv(adjoint @ inputs + np.eye(len(adjoint), dtype=np.float32))

    def fitted(values: np.ndarray) -> np.ndarray:
        return inputs @ (inverse @ (adjoint @ values))

    if isinstance(bits, tuple):
        return fitted(frame) * equalising_scales(frame, bits)
    if bits != 1:
        return fitted(frame) / np.sqrt(np.mean(np.abs(frame) ** 2) + np.float32(1e-30))
    signs = np.where(np.ascontiguousarray(frame).view(np.float32) < 0, -1, 1).astype(np.float32)
    known = np.zeros_like(signs)
    for _ in range(_FIT_STEPS):
        margins = (signs * known).clip(-_WIDEST_MARGIN, _WIDEST_MARGIN)
        scores = _scores().take(((margins + _WIDEST_MARGIN) * _TABLE_STEPS + 0.5).astype(np.intp))
        curvatures = 2 / len(scores) * np.einsum("ij,ij->j", scores, scores + margins)
        curvatures = curvatures.reshape(-1, 2).mean(axis=1).clip(0.1).repeat(2)
        step = np.ascontiguousarray(signs * scores / curvatures, np.float32).view(np.complex64)
        known += fitted(step).view(np.float32)
    return known.view(np.complex64)


@functools.cache
def _scores() -> np.ndarray:
    """The mean of a part of the rest, whose variance is 1/2, if it exceeds minus each margin."""
    from scipy.special import erfcx

    margins = np.linspace(-_WIDEST_MARGIN, _WIDEST_MARGIN, 2 * _WIDEST_MARGIN * _TABLE_STEPS + 1)
    return (1 / (math.sqrt(math.pi) * erfcx(-margins))).astype(np.float32)


def _packet(result: Result) -> bytes | None:
    user: Any = result.user
    return result.packets[user] if result.packets else None
