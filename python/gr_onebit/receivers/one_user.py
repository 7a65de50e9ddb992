"""The frame of one unaligned user to its packet. All other users are interferers to it."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from ..air.packing import unpack_unchecked
from ..waveform import Waveform
from ..waveform.unaligned import UnalignedLayout
from .detection import Detection
from .frame_receiver import FrameReceiver, is_due
from .repair import plain_faults
from .result import Result
from .settings import Settings
from .turbo.receiver import TurboReceiver

# In cycles a frame, about the rough offset. Phase noise can mislead the kernel's own search, and
# one of these leaves a turn that the code bears.
_TURNS = 0, -0.25, 0.25, -0.5, 0.5


class OneUserReceiver:
    """As `FrameReceiver` with packets, for results that have a `user` and an `offset`.

    The other users' entries are silent: no packet, not active, and NaN for what is measured. The
    user itself is active only if its packet passed or its code's name can be read, so that a false
    peak of the search is no lost packet.
    """

    def __init__(self, settings: Settings, packets: Any, symbols: bool) -> None:
        layout, points = settings.waveform.layout, settings.waveform.constellation
        assert isinstance(layout, UnalignedLayout)
        self.settings, self.packets, self._symbols = settings, packets, symbols
        self._users = users = range(layout.users)
        self._tables = [packets.tables(user) for user in users]
        self._layouts, self._examined = [layout.of_user(user) for user in users], itertools.count()
        alone = [Waveform(each, points) for each in self._layouts]
        own = [dataclasses.replace(settings, waveform=each, max_offset=None) for each in alone]
        self._methods = [TurboReceiver(each) for each in own]
        self._fixed = [
            TurboReceiver(dataclasses.replace(each, estimate_offsets=False)) for each in own
        ]
        for method in self._methods + self._fixed:
            method.kernel.surveys = False  # it would find the other users, in every frame

    def __reduce__(self) -> tuple[Any, ...]:
        return OneUserReceiver, (self.settings, self.packets, self._symbols)

    def receive(self, frames: list[Result]) -> None:
        """Fill in each result that is not `dropped`."""
        for user in self._users:
            own = [result for result in frames if result.user == user and not result.dropped]
            samples: list[Any] = [result.samples for result in own]
            if own and not self._symbols and samples[0].dtype == np.uint8:
                self._decode_packed(user, own, samples)
            else:
                for result in own:
                    self.decode(result, result.offset)
        if self.settings.repair:
            for result in frames:
                self._examine(result)

    def _examine(self, result: Result) -> None:
        """Only to name broken antennas: turbo copes with them by itself."""
        user: Any = result.user
        if not result.dropped and not result.doubtful and is_due(self._examined):
            result.faults = plain_faults(self.levels(result), self._layouts[user])

    def _decode_packed(self, user: int, results: list[Result], signs: list[np.ndarray]) -> None:
        """As `decode` for each, in one call of the kernel, which leaves Python's lock to others."""
        shifts = [result.offset for result in results]
        kernel = self._methods[user].kernel
        packets, _, snr, offsets, others = kernel.decode_packed(signs, self._tables[user], shifts)
        heard = np.array([[packet is not None] for [packet] in packets])
        active = self._among_all(user, heard, False)
        snr_db = self._among_all(user, 10 * np.log10(snr), np.nan)
        offsets = self._among_all(user, offsets + np.array(shifts, np.float32)[:, None], np.nan)
        for i, result in enumerate(results):
            result.packets = [packets[i][0] if each == user else None for each in self._users]
            result.active, result.user_snr_db = active[i], snr_db[i]
            result.frequency_offsets, result.interference_db = offsets[i], others[i]

    def levels(self, result: Result) -> np.ndarray:
        frame: Any = result.samples
        return unpack_unchecked(frame, self.settings.antennas) if frame.dtype == np.uint8 else frame

    def decode(
        self, result: Result, offset: float, known: np.ndarray | None = None, last: bool = False
    ) -> None:
        """One attempt. Only the `last` tries fixed offsets too, and reads the code's name.

        `known` is what else reached the ADCs, as the kernel takes it.
        """
        user: Any = result.user
        method, frame = self._methods[user], self.levels(result)
        tuning = {"shift": offset, "known": known}
        [packet], own, found = method.decode(
            frame, (), self._tables[user], self._symbols or last, **tuning
        )
        for turn in _TURNS if last and packet is None and not result.doubtful else ():
            tuning["shift"] = shift = offset + turn / len(frame)
            again = self._fixed[user].decode(frame, (), self._tables[user], self._symbols, **tuning)
            if again[0][0] is not None:
                ([packet], own, found), offset = again, shift
                break
        heard = packet is not None or (
            last and found and self.packets.names_a_code(user, found.llr)
        )
        result.packets = [packet if each == user else None for each in self._users]
        result.active = self._among_all(user, np.array([bool(heard)]), False)
        result.user_snr_db = self._among_all(user, own.snr_db, np.nan)
        result.frequency_offsets = self._among_all(user, own.offsets + np.float32(offset), np.nan)
        result.interference_db = own.interference_db
        if found and self._symbols:
            result.detection = self._widened(found, result)

    def _widened(self, found: Detection, result: Result) -> Detection:
        user: Any = result.user
        arrays = [
            self._among_all(user, each, 0) for each in (found.indices, found.soft, found.channel)
        ]
        llr = self._among_all(user, found.llr.swapaxes(1, 2), 0).swapaxes(1, 2)
        indices, soft, channel = arrays
        wide = Detection(indices, soft, channel, found.constellation, found.snr_db, llr)
        wide.active, wide.user_snr_db = result.active, result.user_snr_db
        wide.frequency_offsets = result.frequency_offsets
        wide.interference_db = found.interference_db
        return wide

    def _among_all(self, user: int, own: np.ndarray, others: Any) -> np.ndarray:
        """(..., 1) to (..., K)."""
        values = np.full((*own.shape[:-1], len(self._users)), others, own.dtype)
        values[..., user] = own[..., 0]
        return values


def receiver_for(
    settings: Settings, packets: Any = None, symbols: bool = True
) -> FrameReceiver | OneUserReceiver:
    """For the frames of a stream. Those of unaligned users can only be received as packets."""
    if settings.waveform.layout.aligned or packets is None:
        return FrameReceiver(settings, packets, symbols)
    return OneUserReceiver(settings, packets, symbols)
