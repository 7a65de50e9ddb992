"""The kernel's turbo receiver in stages: for the users alone, then with room for interferers."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ... import _kernel
from ...air.packing import unpack_unchecked
from ..adc_model import equalising_scales
from .setup import Setup

Output = dict[str, Any]

NO_INTERFERERS = np.zeros(0, np.float32)
NO_INTERFERERS.flags.writeable = False

REPETITION = 12  # data repeat if the kernel's measure passes it; random ones do once in 10⁵ sums
# The room for interferers in each stage. A round costs about the square of all users' number.
_ROOM = 3, 8
# Of the samples' power. Less is within the distortion that the ADCs give clean signals.
_LEAST_UNEXPLAINED = 0.02
_LEAST_WITHOUT_PACKETS = 0.003  # no CRC says that all is well, so it looks more closely
# One source takes several of the kernel's interferers. Beside the first, they hold what its echoes
# carry across the symbols' ends: at least this many times less.
_LEAKAGE = 10
_LEAST_OVER_NOISE = 0.5  # a weaker interferer costs under 2 dB even if it is taken for noise
_NEAR_FAR = 20  # users further apart gain from the later stage's longer training
_ONE_SIGNAL = 0.9  # of the power; signs of one source with its own phase at each antenna give 0.8
_CLEAN_SNR = 10  # if packets pass above it, the residuals hold the ADCs' distortion
# Of the strongest user's power. Without a CRC, less could be the errors of a wrong constellation.
_RIVAL = 2.5
_HIDDEN_SNR = 0.045  # a silent user reads less beside a strong one, and a weak one more
_MOST_FUNCTIONS_SURVEYED = 24  # of a channel's basis; with more, a later stage takes seconds
_BY_USER = "indices", "soft", "user_snr", "offsets", "active", "coefficients"


class Stages:
    """It has the methods of `_kernel.Turbo`. A clean frame takes only the first stage.

    Args:
        describe: gives the setup with room for so many interferers.

    Attributes:
        surveys: whether to measure the interferers even of a frame whose packets have passed.
    """

    def __init__(self, describe: Callable[[int], Setup]) -> None:
        self._describe = describe
        setup = describe(0)
        self._plain, self._to_taps = _kernel.Turbo(**setup.arguments), setup.to_taps
        self._antennas, self._users = (
            setup.arguments["antennas"],
            setup.arguments["pilots"].shape[2],
        )
        self.surveys = len(setup.arguments["basis"]) <= _MOST_FUNCTIONS_SURVEYED
        self._bits = setup.arguments["bits"]
        self._exact = self._bits == 0
        self._one_carrier = setup.arguments["subcarriers"] == 1
        # On one carrier, the ADCs distort a user above the noise alike at all antennas.
        self._distorts = self._one_carrier and not self._exact
        self._rooms = sorted({min(room, self._antennas - self._users) for room in _ROOM})
        self._stage = functools.cache(self._make_stage)

    def receive(
        self,
        frame: np.ndarray,
        tables: _kernel.PacketTables | None = None,
        symbols: bool = True,
        **options: Any,
    ) -> Output:
        """The kernel's output, with "interference_db", and "to_taps" for its coefficients."""
        if isinstance(self._bits, tuple):
            options["level_scales"] = equalising_scales(frame, self._bits)
        output = self._plain.receive(frame, tables, symbols, **options)
        output |= {"interference_db": NO_INTERFERERS, "to_taps": self._to_taps}
        repeats = options.get("fitted") is not None or output["repetition"] >= REPETITION
        if repeats and self._one_carrier and tables is None:  # such data would pass for a tone
            return output
        if not self._is_suspect(output):
            return output
        return self._beside_interferers(output, frame, tables, symbols, **options)

    def decode_packed(
        self, frames: list[np.ndarray], tables: _kernel.PacketTables, shifts: Sequence[float] = ()
    ) -> tuple[list[Any], np.ndarray, np.ndarray, np.ndarray, list[np.ndarray]]:
        """Each frame's packets, active users, their SNRs and offsets, and the interference."""
        packets, active, snr, offsets, unexplained = self._plain.decode_packed(
            frames, tables, list(shifts)
        )
        interference = [NO_INTERFERERS] * len(frames)
        for i, power in enumerate(unexplained.tolist()):
            if not power and None not in packets[i]:
                continue
            columns = {"packets": packets, "active": active, "user_snr": snr, "offsets": offsets}
            columns["interference_db"] = interference
            output = {name: column[i] for name, column in columns.items()}
            if not self._is_suspect(output | {"unexplained": power}):
                continue
            frame = unpack_unchecked(frames[i], self._antennas)
            tuning = {"shift": shifts[i]} if shifts else {}
            output = self._beside_interferers(output, frame, tables, False, **tuning)
            for name, column in columns.items():
                column[i] = output[name]
        return packets, active, snr, offsets, interference

    def _is_suspect(self, output: Output) -> bool:
        """Whether the first stage's output calls for the next."""
        power, packets, snrs = output["unexplained"], output["packets"], output["user_snr"]
        if packets and not _all_passed(packets, output["active"]):
            # The users' channels can take up most of a tone, so what is left of it may be weak.
            heard = snrs[output["active"].view(bool)]
            return bool(power > 0 or (len(heard) and heard.max() > _NEAR_FAR * heard.min()))
        if packets and not self.surveys:
            return False
        missing = [user for user, packet in enumerate(packets) if packet is None]
        hidden = bool(missing) and snrs[missing].max() > _HIDDEN_SNR
        if hidden and snrs.max() > _NEAR_FAR:
            return True
        if self._distorts and snrs.max() > 1:
            return False
        if hidden and power > 0:  # a tone in its channel makes a user's pilots look like noise
            return True
        if packets and not self._exact and snrs.max() > _CLEAN_SNR:
            return False
        return bool(power > (_LEAST_UNEXPLAINED if packets else _LEAST_WITHOUT_PACKETS))

    def _beside_interferers(
        self, best: Output, frame: np.ndarray, *arguments: Any, **options: Any
    ) -> Output:
        """`best` stands unless a later stage finds an interferer, or a packet more."""
        if None not in best["packets"] and not self._exact and _is_one_signal(frame):
            return best
        may_whiten = self._exact and options.get("known") is None
        for room in self._rooms:
            if (stage := self._stage(room)) is None:
                break
            output = stage[0].receive(frame, *arguments, **options)
            snrs, powers = np.split(output["user_snr"], [self._users])
            if not best["packets"] and powers.max() < _RIVAL * snrs.max():
                break
            output |= {name: output[name][..., : self._users].copy() for name in _BY_USER}
            output |= {
                "llr": output["llr"][:, : self._users].copy(),
                "interference_db": _sources_db(powers),
                "to_taps": stage[1],
            }
            passed = [
                new or old for new, old in zip(output["packets"], best["packets"], strict=True)
            ]
            if len(output["interference_db"]) or passed != best["packets"]:
                best = output
                _add_packets(best, passed)
            if None in passed and may_whiten:
                more = self._plain.receive(_whitened(frame), *arguments, **options)["packets"]
                _add_packets(best, more)
                may_whiten = False
            if _all_passed(best["packets"], best["active"]) or not powers.all():
                break
        return best

    def _make_stage(self, room: int) -> tuple[_kernel.Turbo, np.ndarray] | None:
        """None if there are too few antennas for it, or too many unknowns."""
        if room < 1:
            return None
        try:
            setup = self._describe(room)
        except ValueError:
            return None
        return _kernel.Turbo(**setup.arguments), setup.to_taps


def _add_packets(output: Output, packets: list[bytes | None]) -> None:
    output["packets"] = [old or new for old, new in zip(output["packets"], packets, strict=True)]
    output["active"][[user for user, packet in enumerate(packets) if packet]] = True


def _is_one_signal(frame: np.ndarray) -> bool:
    """As behind a splitter. The ADCs' distortion then has a direction, and is no interferer."""
    values = np.linalg.eigvalsh(frame.conj().T @ frame)
    return bool(values[-1] > _ONE_SIGNAL * values.sum())


def _whitened(frame: np.ndarray) -> np.ndarray:
    """Without ADCs in the way, this nulls a strong interferer with all that its echoes leak."""
    values, vectors = np.linalg.eigh(frame.conj().T @ frame.astype(complex))
    scales = 1 / np.sqrt(np.maximum(values, max(np.median(values), 0)) + 1e-30)
    return (frame @ (vectors * (scales / scales.max())) @ vectors.conj().T).astype(np.complex64)


def _all_passed(packets: list[bytes | None], active: np.ndarray) -> bool:
    return sum(map(bool, packets)) >= max(np.count_nonzero(active), 1)


def _sources_db(powers: np.ndarray) -> np.ndarray:
    """From the powers of the kernel's interferers, over the noise; the strongest comes first."""
    counted = powers[powers > max(_LEAST_OVER_NOISE, powers.max() / _LEAKAGE)]
    return 10 * np.log10(-np.sort(-counted))
