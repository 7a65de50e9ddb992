"""What is wrong with frames that were found: their length, or the constellation."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..air.quantizer import levels_of
from ..receivers.detection import Detection
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.plain_data import usable_symbols
from ..receivers.settings import Settings
from ..waveform import Waveform
from ..waveform.constellation import NAMES, Constellation, as_constellation, has_one_modulus
from ..waveform.layout import Layout
from ..waveform.pulsed import PulsedLayout

_MOST_SYMBOLS, _MOST_USERS = 512, 4  # of one frame, that are judged
# Each constellation receives this much of a frame again. The work is items · antennas · users.
_CELLS_RECEIVED, _ANTENNAS_RECEIVED, MOST_WORK = 4 * _MOST_SYMBOLS, 64, 1 << 22
# In nats a symbol, as `symbol_fit` gives them.
_CLEAR, _POOR = 0.05, 0.1
_CLEAR_DB = 3.5
_RING = as_constellation(np.exp(2j * np.pi * np.arange(32) / 32))
_ANTENNAS_FOR_A_USER = 4  # with fewer, the signs of a single carrier cannot tell


def other_length(samples: np.ndarray, starts: Sequence[int], layout: Layout) -> tuple[str, int]:
    """What speaks against the frame length, or ""; and the length that it speaks for.

    From the starts of successive frames, counted from the first of the samples (items, N).
    """
    spacings, length = np.diff(starts), layout.frame_samples
    if not layout.aligned or len(spacings) < 2 or np.ptp(spacings) > 2 * layout.slack:
        return "", length
    spacing = int(np.median(spacings))
    if abs(spacing - length) <= layout.slack:
        return "", length
    end = _signal_end(levels_of("samples", samples, 1), starts, spacing, length)
    if end is None and spacing > length:
        return "", length
    end = spacing if end is None or end > spacing - 4 else end
    lasts = f" and their signal lasts about {end:,}" * (end < spacing)
    return (
        f"the frames begin every {spacing:,} items{lasts}, but the waveform's frame length is "
        f"{length:,} items",
        end,
    )


def _signal_end(
    samples: np.ndarray, starts: Sequence[int], spacing: int, length: int
) -> int | None:
    """Where the antennas stop being correlated as in a frame's first part, if not at `length`."""
    known, matches = min(spacing, length) // 2, []
    for start in starts:
        if start >= 0 and start + spacing <= len(samples) and known >= 16:
            signs = samples[start : start + spacing].copy()
            for part in np.split(signs, [known, length] if length < spacing else [known]):
                part -= part.mean(axis=0)  # data that repeat have a mean, and a gap has another
            pattern = signs[:known].conj().T @ signs[:known]
            np.fill_diagonal(pattern, 0)
            matches.append(np.sum(signs[known:] @ pattern * signs[known:].conj(), axis=1).real)
    if len(matches) < 2:
        return None
    match = np.mean(matches, axis=0)
    inside = match[: known // 2]
    level = inside.mean()
    end = int(np.cumsum(match - level / 2).argmax()) + 1
    low, high = sorted((end, min(length, spacing) - known))
    if high - low < 8 or level < 10 * inside.std() * math.sqrt(1 / (high - low) + 1 / len(inside)):
        return None
    share = match[low:high].mean() / level
    return known + end if (share > 0.8 if known + end > length else share < 0.2) else None


def data_vary(found: Detection, layout: Layout) -> bool:
    """False if they repeat, as zeros and text do."""
    symbols = layout.symbols if isinstance(layout, PulsedLayout) else layout
    return bool(usable_symbols(found, symbols).mean() > 0.999)


def bad_symbols(
    frames: list[np.ndarray], found: list[Detection], waveform: Waveform, to_beat: float = 0
) -> str:
    """Why the soft symbols of these frames do not fit the constellation, or "".

    Args:
        found: what the caller's receiver made of them. If it looks right, no other is run.
        to_beat: the fit that undoing another fault gave. A constellation must do better.
    """
    own, layout = waveform.constellation, waveform.layout
    rivals = [each for each in map(as_constellation, NAMES) if not _same_points(each, own)]
    if not all(data_vary(each, layout) for each in found):
        return ""  # data that repeat use only some of the points
    fit = symbol_fit(found, own) if found else 0
    if found and _needs_no_test(found, fit, rivals):
        return ""

    antennas = min(frames[0].shape[1], max(_ANTENNAS_RECEIVED, 4 * layout.users))
    layout = first_part(layout)
    if layout.subcarriers == 1 and antennas < _ANTENNAS_FOR_A_USER * layout.users:
        return ""
    if layout.frame_samples * antennas * layout.users > MOST_WORK:
        return ""
    signs = [levels_of("frame", frame[: layout.frame_samples, :antennas], 1) for frame in frames]

    def received(constellation: Constellation) -> list[Any]:
        receiver = FrameReceiver(Settings(Waveform(layout, constellation), antennas, repair=False))
        return [receiver.detect(frame).detection for frame in signs]

    try:
        found = received(own)
    except ValueError:  # turbo cannot serve this waveform
        return ""
    coarse = layout.subcarriers == 1 or not has_one_modulus(own.points)
    if coarse and all(map(_lost_amplitudes, found)):
        return ""
    others = {rival.name: received(rival) for rival in rivals}
    name = _better(found, list(others.values()))
    if not name or symbol_fit(others[name], as_constellation(name)) < to_beat:
        return ""
    if name == "8psk" and symbol_fit(found, _RING) > symbol_fit(found, as_constellation(name)):
        return ""  # a phase that wanders
    return (
        f"the symbols fit the constellation {name} better than the waveform's "
        f"{own.name or 'points'}, so the data are wrong. Change it in the waveform; or "
        f"without one, use --constellation {name}"
    )


def first_part(layout: Layout) -> Layout:
    """Of a long frame, if it can be cut: enough whole symbols to judge."""
    symbols = layout.symbols if isinstance(layout, PulsedLayout) else layout
    cells = np.bincount(symbols.cells()[1] // symbols.subcarriers).cumsum()
    if layout.data_length > _CELLS_RECEIVED:
        with contextlib.suppress(ValueError):
            return layout.resized(layout.samples_for(int(cells[cells >= _CELLS_RECEIVED][0])))
    return layout


def _needs_no_test(found: list[Detection], fit: float, rivals: list[Constellation]) -> bool:
    """If the symbols are too noisy to tell, or clearly fit their own points best."""
    best = max(symbol_fit(found, rival) for rival in rivals)
    return max(fit, best) < _POOR or (fit > best + _CLEAR and not _lie_on_a_line(found))


def _lie_on_a_line(found: list[Detection]) -> bool:
    """As BPSK does. A receiver that expects more points draws it towards them, and hides that."""
    expected = abs(np.mean(found[0].constellation.points ** 2)) > 0.1
    return not expected and symbol_fit(found, as_constellation("bpsk")) > 2 * _POOR


def _better(own: list[Detection], others: list[list[Detection]]) -> str | None:
    """The constellation that clearly wins, when the same frames are received with each."""

    def judged(found: list[Detection]) -> tuple[float, float, str | None]:
        snr_db = float(np.mean([each.snr_db for each in found]))
        return symbol_fit(found, found[0].constellation), snr_db, found[0].constellation.name

    # Two users of a small constellation add up to one of a larger, so silent ones must stay so.
    if not (others := [each for each in others if _strong_users(each) <= _strong_users(own)]):
        return None
    (fit, snr_db, _), rivals = judged(own), sorted(map(judged, others), key=lambda each: -each[0])
    # Decisions feed back into the soft symbols, which flatters a constellation with few points.
    margin = _CLEAR + 1.3 / math.sqrt(len(own) * min(len(own[0].soft), _MOST_SYMBOLS))
    if _lie_on_a_line(own) and any(name == "bpsk" and each > 0.5 for each, _, name in rivals):
        return "bpsk"
    if rivals[0][0] > fit + margin:
        return rivals[0][2]
    # But what lies between too few points passes for noise, so the SNR tells.
    if has_one_modulus(own[0].constellation.points) and fit < 3 * _POOR and snr_db < 8:
        better = (name for each, snr, name in rivals if each > fit and snr > snr_db + _CLEAR_DB)
        return next(better, None)
    return None


def _strong_users(found: list[Detection]) -> int:
    snrs_db: list[Any] = [each.user_snr_db for each in found]
    return sum(np.count_nonzero(snr_db > snr_db.max() - 12) for snr_db in snrs_db)


def _lost_amplitudes(found: Detection) -> bool:
    """The signs of one strong user keep only its phase, so any constellation looks like PSK."""
    snr_db: Any = found.user_snr_db
    return bool(snr_db.max() > 0 and np.count_nonzero(snr_db > snr_db.max() - 4) == 1)


def symbol_fit(found: list[Detection], constellation: Constellation) -> float:
    """The log-likelihood of a soft symbol as one of these points in noise, less that as noise.

    Each user's gain, phase and noise are fitted, so a denser constellation has no advantage.
    """
    fits = [_fit(soft, constellation.points) for each in found if (soft := _soft(each)).size]
    return float(np.mean(fits)) if fits else 0


def _soft(found: Detection) -> np.ndarray:
    """(users, symbols) of the strongest users, at unit power."""
    soft = found.soft.reshape(-1, found.soft.shape[-1])[:_MOST_SYMBOLS].T
    if (snr_db := found.user_snr_db) is not None:
        users = np.argsort(-snr_db)
        soft = soft[users[snr_db[users] > snr_db.max() - 10]]
    soft = np.nan_to_num(soft[:_MOST_USERS])
    return soft / np.sqrt(np.mean(np.abs(soft) ** 2, axis=1, keepdims=True) + 1e-20)


def _fit(soft: np.ndarray, points: np.ndarray) -> float:
    if order := next((n for n in (2, 4, 8) if abs(np.mean(points**n)) > 0.1), 0):
        turn = np.mean(soft**order, axis=1, keepdims=True) * np.mean(points**order).conj()
        soft = soft * np.exp(-1j * np.angle(turn) / order).astype(np.complex64)
    products = (points.conj()[:, None, None] * soft).real.copy()
    powers, best = np.abs(points[:, None, None]) ** 2, np.zeros(len(soft))
    for noise in (0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.35):
        exponents = (2 * math.sqrt(1 - noise) * products - (1 - noise) * powers) / noise
        top = exponents.max(axis=0)
        logs = top + np.log(np.exp((exponents - top).clip(-30)).mean(axis=0))
        best = np.maximum(best, logs.mean(axis=1) - 1 / noise - math.log(noise) + 1)
    return float(best.mean())


def _same_points(first: Constellation, second: Constellation) -> bool:
    distances = np.abs(first.points[:, None] - second.points).min(axis=1)
    return len(first.points) == len(second.points) and bool(distances.max() < 0.01)
