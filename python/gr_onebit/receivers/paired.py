"""An estimator and a detector in turn, or a user's own receiver. Several threads may call it."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from .. import _kernel
from ..waveform import Waveform
from ..waveform.flat import FlatLayout
from ..waveform.grid import Grid
from .detection import Detection, Users
from .own_results import has_llrs
from .settings import Settings
from .steps import Receive, prepare_both
from .turbo.receiver import TurboReceiver, mean_snr_db

_SUBSETS_KEPT = 16
# Of the strongest user's power. Noise gives a silent user's estimate less, unless the SNR is low.
_LEAST_ACTIVE_SHARE = 1 / 3
# The ADCs' distortion of a strong user can pass for a silent one's signal, this far below it.
DISTORTION_DB = 13


class PairedReceiver:
    """Frames are (items, N), one item a symbol on a single carrier.

    Args:
        filtered: whether they are a matched filter's output. With `bits` of 1 it takes its signs.
    """

    learns_thresholds = False

    def __init__(self, settings: Settings, filtered: bool) -> None:
        self._settings, self._quantizes = settings, filtered and settings.bits == 1
        self._all = prepare_both(settings)
        self._without = functools.lru_cache(_SUBSETS_KEPT)(functools.partial(_without, settings))
        self._turbo = functools.cache(functools.partial(_turbo, settings, filtered))

    def detect(
        self, frame: np.ndarray, left_out: Sequence[int], snr_db: float | None, refinements: int
    ) -> Detection:
        """The antennas that are `left_out` get a channel of zero."""
        if not left_out:
            found = self._all(self._signs(frame), snr_db, refinements)
            if found.channel is None and snr_db is None:
                found.snr_db = functools.partial(self._measured_snr_db, frame)
            return found
        receive = self._without(tuple(left_out), ())
        found = receive(self._signs(frame, left_out), snr_db, refinements)
        some = found.channel
        found.channel = np.zeros((*some.shape[:-2], frame.shape[1], some.shape[-1]), np.complex64)
        found.channel[..., np.delete(np.arange(frame.shape[1]), left_out), :] = some
        return found

    def decode(
        self,
        frame: np.ndarray,
        left_out: Sequence[int],
        tables: _kernel.PacketTables,
        symbols: bool,
    ) -> tuple[list[bytes | None], Users, Detection | None]:
        """Each user's packet or None, what is known of the users, and if asked the `symbols`."""
        how = self._settings.snr_db, self._settings.refinements
        found = self.detect(frame, left_out, *how)
        if not has_llrs(found):
            own = self._settings.entries()[1].own
            raise ValueError(
                f"method: {own and own.name} returned {found._returned}, but packets are decoded "
                f"from LLRs; expected the shape {found.llr.shape}, positive for 1"
            )
        packets = decoded(found.llr, tables)
        users = self.users(frame, found.channel)
        passed = np.array([packet is not None for packet in packets])
        ghosts = users.snr_db < users.snr_db.max() - DISTORTION_DB
        active = (users.active & ~ghosts) | passed
        # A user's function may be made for all the users, so it is not tried with fewer.
        if not (active.all() or passed[active].all() or found._returned):
            # These methods take every user to be on the air, and scale their results by that.
            receive = self._without(tuple(left_out), tuple(np.flatnonzero(~active).tolist()))
            llr = np.zeros_like(found.llr)
            llr[:, active] = receive(self._signs(frame, left_out), *how).llr
            packets = [old or new for old, new in zip(packets, decoded(llr, tables), strict=True)]
        found.active = active
        return packets, users._replace(active=active), found if symbols else None

    def users(self, frame: np.ndarray, channel: np.ndarray | None) -> Users:
        """Turbo measures them. Where it cannot serve the waveform, `channel` tells roughly."""
        if turbo := self._turbo():
            return turbo.users(frame, channel)
        powers = np.ones(users := self._settings.waveform.users)
        if channel is not None:
            powers = np.sum(np.abs(channel.reshape(-1, users)) ** 2, axis=0)
        snr_db, offsets = np.full((2, users), np.nan, np.float32)
        return Users(powers > _LEAST_ACTIVE_SHARE * powers.max(), snr_db, offsets)

    def _measured_snr_db(self, frame: np.ndarray) -> float:
        users = self.users(frame, None)
        return mean_snr_db(10 ** (users.snr_db / 10), users.active)

    def _signs(self, frame: np.ndarray, left_out: Sequence[int] = ()) -> np.ndarray:
        if left_out:
            frame = frame.take(np.delete(np.arange(frame.shape[1]), left_out), axis=1)
        return _kernel.quantize(frame)[0] if self._quantizes else frame


def decoded(llr: np.ndarray, tables: _kernel.PacketTables) -> list[bytes | None]:
    return tables.decode(llr.swapaxes(0, 1).reshape(llr.shape[1], -1))


def _turbo(settings: Settings, filtered: bool) -> TurboReceiver | None:
    try:
        bits = None if filtered else settings.bits
        return TurboReceiver(Settings(settings.waveform, settings.antennas, bits=bits))
    except ValueError:
        return None


def _without(settings: Settings, antennas: tuple[int, ...], users: tuple[int, ...]) -> Receive:
    """The same method for the other antennas and the other users."""
    layout, covariance = settings.waveform.layout, settings.covariance
    kept = np.delete(np.arange(settings.antennas), antennas)
    if covariance is not None:
        covariance = np.asarray(covariance)[..., kept[:, None], kept]
        covariance = np.delete(covariance, users, 0) if covariance.ndim == 3 else covariance
    if users:
        pilots = np.ascontiguousarray(np.delete(layout.pilots, users, -1))
        if isinstance(layout, Grid):
            layout = Grid(pilots, layout.data_cells, layout.prefixes, layout.taps, layout.carriers)
        else:
            layout = FlatLayout(pilots, layout.data_length)
    waveform = Waveform(layout, settings.waveform.constellation)
    bits = [settings.bits[n] for n in kept] if isinstance(settings.bits, tuple) else settings.bits
    return prepare_both(
        dataclasses.replace(
            settings, waveform=waveform, antennas=len(kept), covariance=covariance, bits=bits
        )
    )
