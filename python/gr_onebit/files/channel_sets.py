"""Making a user's channels ready for a link, and saying what is odd about them."""

import math
import warnings

import numpy as np

from .axes import Axes, Sizes

_NO_POWER = 1e-10  # of the median user's: a ray tracer's stand-in for zero
_FEWEST_TO_JUDGE = 64  # values: so many have one sign by chance once in 2⁶³
_CHANNELS_TO_JUDGE = 256
_NAME_THE_AXES = "name the axes with --channels-axes, or with axes= of gr_onebit.read_array"


def arrange(array: np.ndarray, order: Axes, sizes: Sizes, source: object) -> np.ndarray:
    """Channels whose axes are `order`, in one of our own layouts and of the sizes asked for."""
    roles = ("count", "taps", "antennas", "users", "paths", "")
    places = [[i for i, axis in enumerate(order) if axis == role] for role in roles]
    shape = [math.prod(array.shape[i] for i in group) for group in places[:-1]]
    moved = array.transpose([i for group in places for i in group]).reshape(shape)
    channels = moved.sum(axis=-1) if shape[-1] > 1 else moved[..., 0]
    antennas = sizes["antennas"] or shape[2]
    users = (sizes["users"] or shape[3]) if "users" in order else 1
    channels = with_power(channels[:, :, :antennas], users, source)
    if doubt := _doubt_about_values(channels) or _doubt_about_axes(channels):
        _warn(f"{source}: {doubt}")
    if "taps" in order:
        return channels if "users" in order else _grouped(channels, sizes["users"] or 1, source)
    if "users" not in order:
        return channels[:, 0, :, 0]
    return channels[:, 0] if "count" in order else channels[0, 0]


def what_is_cut(shape: tuple[int, ...], order: Axes, sizes: Sizes) -> list[str]:
    """A remark, if `arrange` leaves antennas or users out."""
    cut = []
    for role in ("antennas", "users"):
        had = math.prod(n for axis, n in zip(order, shape, strict=True) if axis == role)
        if (sizes[role] or had) < had:
            cut.append(f"the first {sizes[role]} of its {had} {role}")
    return [f"taking {' and '.join(cut)}"] if cut else []


def user_powers(channels: np.ndarray) -> np.ndarray:
    """(count, L, N, K) to each user's energy (count, K), without a large copy."""
    parts = (channels.real, channels.imag)
    return sum(np.einsum("clnk,clnk->ck", part, part, dtype=float) for part in parts)


def with_power(channels: np.ndarray, users: int, source: object) -> np.ndarray:
    """Of each of the channels (count, L, N, K), the first `users` users that have power.

    Ray tracers give zeros for a user whom no path reaches. Channels with too few are left out.
    """
    powers = user_powers(channels)
    if not powers.any():
        raise ValueError(f"{source}: got only zeros, expected some power")
    live = powers > _NO_POWER * np.median(powers[powers > 0])
    if live[:, :users].all():
        return channels[..., :users]
    kept = np.flatnonzero(live.sum(axis=1) >= users)
    if not len(kept):
        raise ValueError(
            f"{source}: got at most {live.sum(axis=1).max()} users with power in a channel, "
            f"expected {users}; the others are zero"
        )
    _warn(
        f"{source}: {np.sum(~live)} of {live.size} users have no power (zero: blocked?) and are "
        f"left out; {len(kept)} of the {len(live)} channels remain"
    )
    chosen = np.argsort(~live[kept], axis=1, kind="stable")[:, :users]
    return np.moveaxis(channels[kept[:, None], :, :, chosen], 1, -1)


def _grouped(single: np.ndarray, users: int, source: object) -> np.ndarray:
    """Single users (count, L, N, 1) in groups, of users who lie far apart in the file."""
    count = len(single) // users
    if not count:
        raise ValueError(
            f"{source}: got {len(single)} single users, expected at least {users} (taps and paths "
            f"are not users); for another reading, {_NAME_THE_AXES}"
        )
    return np.moveaxis(single[: count * users].reshape(users, count, *single.shape[1:3]), 0, -1)


def _doubt_about_values(channels: np.ndarray) -> str | None:
    real, imag = channels.real, channels.imag
    expected = "expected complex gains, with amplitude and phase"
    if not imag.any():
        low, high = float(real.min()), float(real.max())
        guess = "real parts alone"
        if low >= 0:
            guess = "magnitudes, powers or phases"
        elif high <= 0 or np.mean(real < 0) > 0.75 or low < -3 * high:
            guess = "levels in dB"
        elif any(0.9 * turn < min(-low, high) <= high < 1.001 * turn for turn in (np.pi, 180)):
            guess = "phases"
        return f"the values are all real, from {low:.3g} to {high:.3g} ({guess}?); {expected}"
    if not real.any() or np.array_equal(real, imag):
        return f"the real parts are zero, or repeat the imaginary ones; {expected}"
    for part, name in ((real, "real"), (imag, "imaginary")):
        if np.count_nonzero(part) >= _FEWEST_TO_JUDGE and not part.min() < 0 < part.max():
            return (
                f"the {name} parts all have one sign (magnitude and phase, dB, or an offset?); "
                f"{expected}"
            )
    return None


def _doubt_about_axes(channels: np.ndarray) -> str | None:
    """Neighbouring subcarriers and time steps are nearly alike, unlike taps and users."""
    some = channels[:: math.ceil(len(channels) / _CHANNELS_TO_JUDGE), :256, :64].astype(complex)
    _, taps, antennas, users = some.shape
    profile = np.mean(np.abs(some) ** 2, axis=(0, 2, 3))
    advice = f"are they subcarriers or time steps? Such an axis is a count; {_NAME_THE_AXES}"
    if taps >= 8 and profile.min() > 0.3 * profile.max() and _likeness(some, 1) > 0.7:
        return f"its {channels.shape[1]} taps are alike and do not decay: {advice}"
    if users > 1 and antennas >= 4 and _likeness(some, 3) > 0.95:
        return f"its users have nearly the same channel: {advice}"
    return None


def _likeness(channels: np.ndarray, axis: int) -> float:
    """The mean magnitude of the correlation between neighbours along an axis, from 0 to 1."""
    lined = np.moveaxis(channels, axis, 1).reshape(len(channels), channels.shape[axis], -1)
    lined = lined / np.maximum(np.linalg.norm(lined, axis=2, keepdims=True), 1e-300)
    return float(np.abs(np.sum(lined[:, 1:] * lined[:, :-1].conj(), axis=2)).mean())


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
