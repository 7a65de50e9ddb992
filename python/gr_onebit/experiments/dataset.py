"""A link's frames as arrays, to train a detector on."""

import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import checks
from ..waveform.grid import Grid
from ..waveform.layout import Layout
from ..waveform.pulsed import PulsedLayout
from .trials import trials_with_gaps

if TYPE_CHECKING:
    from .link import Link

_MOST_BYTES = 4 << 30


class Dataset(NamedTuple):
    """Arrays whose first axis is the frames. The last three are shaped as a detector has them.

    Attributes:
        samples: what the ADCs give, pilots included: (frames, samples, N).
        received: the data part of `samples`, whose memory it may share: (frames, data length, N),
            or for OFDM (frames, data symbols, subcarriers, N), in time and without the prefixes.
            None with pulse shaping, where a receiver must first find the symbols.
        channels: the true ones, (frames, N, K), or for OFDM (frames, taps, N, K).
        sent: indices into the constellation's points, (frames, data length, K), or for OFDM
            (frames, data symbols, carriers in use, K). If the OFDM symbols differ in their
            carriers, it is (frames, data cells, K).
    """

    samples: np.ndarray
    received: np.ndarray | None
    channels: np.ndarray
    sent: np.ndarray


def make_dataset(link: "Link", frames: int, seed: int) -> Dataset:
    frames, seed = checks.whole_number("frames", frames, 1), checks.whole_number("seed", seed, 0)
    link.check()
    layout = link.sent_waveform.layout
    if not layout.data_length:
        raise ValueError("dataset: got a link whose frames hold only pilots, expected some data")
    drawn = trials_with_gaps(link, seed, 0, itertools.repeat(None), 0, False, "dataset ")
    parts = ((trial.signs, trial.channel, trial.sent) for _, trial in drawn)
    first = next(parts)
    most = max(_MOST_BYTES // sum(part.nbytes for part in first), 1)
    if frames > most:
        raise ValueError(
            f"frames: got {frames}, expected at most {most} (4 GiB); for more, make several "
            "datasets with different seeds"
        )
    samples, channels, sent = arrays = [np.empty((frames, *x.shape), x.dtype) for x in first]
    for number, frame in zip(range(frames), itertools.chain([first], parts), strict=False):
        for array, part in zip(arrays, frame, strict=True):
            array[number] = part
    if not isinstance(layout, Grid):
        channels = channels[:, 0]
    elif layout.carriers is not None:
        sent = sent.reshape(frames, -1, len(layout.carriers), layout.users)
    return Dataset(samples, _data_part(layout, samples), channels, sent)


def _data_part(layout: Layout, samples: np.ndarray) -> np.ndarray | None:
    """As a view, unless the frame is irregular."""
    if isinstance(layout, PulsedLayout):
        return None
    if not isinstance(layout, Grid):
        return samples[:, len(layout.pilots) :]
    if layout.carriers is None:
        return samples[:, layout.sample_times()[layout.data_symbols]]
    symbols = samples.reshape(len(samples), len(layout.prefixes), -1, samples.shape[2])
    return symbols[:, layout.data_symbols[0] :, layout.prefixes[0] :]
