"""The bit errors of decoded frames, against a file of the indices that were sent."""

import warnings
from pathlib import Path

import numpy as np

from ..experiments.trials import silent_users
from ..receivers.metrics import bit_errors
from ..waveform import Waveform
from ..wording import counted

_LEAST_SCORE = 6.0  # standard deviations above chance; unrelated frames hardly ever reach it
_NEARBY = 16  # frames searched beyond those that the timing allows, in case samples were lost
_MOST_UNMATCHED = 20  # each costs a search of the whole file, so a wrong file is refused early
_PIECE_INDICES = 1 << 20


class BitErrors:
    """Frames may be missed or dropped, so each is compared with the sent frame most like it.

    Attributes:
        errors, bits: counts for each user (K,). A frame in which a user was silent adds nothing.
        frames_sent, frames_compared: those in the file, and the decoded ones that matched one.
    """

    def __init__(self, path: Path, waveform: Waveform) -> None:
        self._path, self._waveform, self._sent = path, waveform, _open(path, waveform)
        self.errors, self.bits = np.zeros((2, waveform.users), np.int64)
        self.frames_sent, self.frames_compared = len(self._sent), 0
        self._unmatched = 0
        self._previous: tuple[int, int] | None = None  # the last match's first item and number

    def add(self, start: int, indices: np.ndarray) -> None:
        """A frame's first item, and its indices (data length, K)."""
        number = self._match(start, indices)
        if number is None:
            self._unmatched += 1
            if self._unmatched > max(self.frames_compared, _MOST_UNMATCHED):
                raise self._wrong_file()
            return
        self._previous = start, number
        self.frames_compared += 1
        sent, constellation = self._sent[number], self._waveform.constellation
        users = ~silent_users(sent)
        sent = sent[:, users]
        if sent.min() < 0 or sent.max() >= len(constellation.points):
            raise ValueError(
                f"--sent: got indices from {sent.min()} to {sent.max()} in {self._path}, expected "
                f"0 to {len(constellation.points) - 1}"
            )
        self.errors[users] += bit_errors(indices[:, users], sent)
        self.bits[users] += len(sent) * constellation.bits_per_symbol

    def finish(self) -> None:
        """Raises if most frames matched none that was sent, and warns if some did not."""
        if self._unmatched > self.frames_compared:
            raise self._wrong_file()
        if self._unmatched:
            warnings.warn(
                f"the BER leaves out {counted(self._unmatched, 'decoded frame')} unlike any in "
                f"{self._path}: false alarms, or frames too damaged to be recognised",
                stacklevel=1,
            )

    def _match(self, start: int, indices: np.ndarray) -> int | None:
        if self._previous is not None:
            previous_start, number = self._previous
            latest = number + (start - previous_start) // self._waveform.frame_samples
            nearby = range(max(number - _NEARBY, 0), min(latest + _NEARBY, self.frames_sent))
            if (found := self._most_alike(indices, nearby)) is not None:
                return found
        return self._most_alike(indices, range(self.frames_sent))

    def _most_alike(self, indices: np.ndarray, numbers: range) -> int | None:
        """The best, not the first good one: frames of like payloads differ in few symbols."""
        chance = 1 / len(self._waveform.constellation.points)
        best, best_score, step = None, _LEAST_SCORE, _PIECE_INDICES // indices.size + 1
        for first in numbers[::step]:
            sent = self._sent[first : min(first + step, numbers.stop)]
            users = ~silent_users(sent)
            agreeing = ((sent == indices).sum(axis=1) * users).sum(axis=1)
            by_chance = chance * np.maximum(users.sum(axis=1) * len(indices), 1)
            scores = (agreeing - by_chance) / np.sqrt(by_chance * (1 - chance))
            if scores.max() > best_score:
                best, best_score = first + int(scores.argmax()), scores.max()
        return best

    def _wrong_file(self) -> ValueError:
        return ValueError(
            f"--sent: {self._unmatched} of {self._unmatched + self.frames_compared} decoded frames "
            f"resemble none in {self._path}, so there is no BER to give. Is it this recording's?"
        )


def _open(path: Path, waveform: Waveform) -> np.ndarray:
    """Mapped, not read, since it is as long as the recording."""
    try:
        sent = np.lib.format.open_memmap(path, "r")
    except (ValueError, EOFError):
        raise ValueError(
            f"--sent: {path} is damaged or no .npy file, expected what record --sent writes"
        ) from None
    frame = waveform.data_length, waveform.users
    if sent.dtype.kind not in "iu" or sent.shape[1:] != frame or not len(sent):
        raise ValueError(
            f"--sent: got {sent.dtype} {sent.shape} in {path}, expected whole numbers shaped "
            f"(frames, {frame[0]}, {frame[1]})"
        )
    return np.asarray(sent)
