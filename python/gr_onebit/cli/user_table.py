"""The table that `decode` ends with: one row for each user."""

import numpy as np

from ..packets import Report
from ..recordings.payloads import PayloadFile
from .bit_errors import BitErrors

_UNKNOWN = "-"


class UserTable:
    """Averages each user's SNR and frequency offset over the frames in which it was on the air."""

    def __init__(self, users: int, sample_rate: float | None) -> None:
        self._sample_rate, self._frames = sample_rate, np.zeros(users, np.int64)
        self._snr_db, self._offsets = _Mean(users), _Mean(users)
        self._frames_seen = self._frames_interfered = 0
        self._interferers, self._strongest_db = 0, 0.0  # sums over the latter

    def add(self, frame: Report) -> None:
        self._frames += frame.active
        self._snr_db.add(frame.user_snr_db, frame.active)
        self._offsets.add(frame.frequency_offsets, frame.active)
        self._frames_seen += 1
        if frame.interference_db is not None and len(frame.interference_db):
            self._frames_interfered += 1
            self._interferers += len(frame.interference_db)
            self._strongest_db += float(frame.interference_db[0])

    def text(self, payloads: list[PayloadFile], errors: BitErrors | None) -> str:
        columns = {"user": [str(user) for user in range(len(self._frames))]}
        if payloads:
            columns["packets"] = [str(payload.packets) for payload in payloads]
            columns["lost"] = [str(payload.lost) for payload in payloads]
        else:
            columns["frames"] = [str(count) for count in self._frames]
        columns["SNR (dB)"] = _cells(self._snr_db.values(), ".1f")
        columns["offset (cycles/sample)"] = _cells(self._offsets.values(), "+.2e")
        if self._sample_rate:
            columns["offset (Hz)"] = _cells(self._offsets.values() * self._sample_rate, "+.1f")
        if errors:
            columns["BER"] = _cells(_ratios(errors.errors, errors.bits), ".2e")
        if payloads:
            columns["bytes"] = [str(each.size) if each.path else _UNKNOWN for each in payloads]
            columns["file"] = [each.path.name if each.path else _UNKNOWN for each in payloads]
        lines = tabulate(columns)
        if count := self._frames_interfered:
            lines.append(
                f"interferers: about {round(self._interferers / count)} in {count} of "
                f"{self._frames_seen} frames, the strongest {self._strongest_db / count:.1f} dB "
                "over the noise"
            )
        if errors:
            wrong, bits = errors.errors.sum(), errors.bits.sum()
            lines.append(
                f"BER {wrong / bits:.2e}: {wrong} of {bits} bits, in {errors.frames_compared} of "
                f"the {errors.frames_sent} frames sent"
            )
        return "\n".join(lines)


def tabulate(columns: dict[str, list[str]]) -> list[str]:
    """The lines of a table, from each column's title and cells."""
    aligned = [_aligned([title, *cells]) for title, cells in columns.items()]
    return ["  ".join(row) for row in zip(*aligned, strict=True)]


class _Mean:
    def __init__(self, users: int) -> None:
        self._sums, self._counts = np.zeros((2, users))

    def add(self, values: np.ndarray, active: np.ndarray) -> None:
        counted = active & np.isfinite(values)
        self._sums[counted] += values[counted]
        self._counts += counted

    def values(self) -> np.ndarray:
        return _ratios(self._sums, self._counts)


def _ratios(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return sums / np.where(counts > 0, counts, np.nan)


def _cells(values: np.ndarray, form: str) -> list[str]:
    return [_UNKNOWN if np.isnan(value) else format(value, form) for value in values]


def _aligned(cells: list[str]) -> list[str]:
    return [cell.rjust(max(map(len, cells))) for cell in cells]
