import itertools
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..air.channels import ChannelModel, Convolver
from ..air.noise import generator
from ..air.rotation import check_offsets, phase_ramp
from ..files.arrays import is_path, read_array
from ..waveform import Waveform
from .stream.base import SyncBlock
from .stream.framing import takes_waveform
from .stream.tags import check_key, read_tags, to_pmt


class uplink_channel(SyncBlock):
    """Block fading from K users to N antennas: a new draw for each frame, tagged `true_csi`.

    Args:
        model: "rayleigh"; "laplacian", correlated across a linear array; "multipath", `taps` taps
            of equal power that convolve the stream; or your own channels, as an array or a file:
            matrices (count, N, K) or (count, L, N, K), used in turn, or single-user rows
            (count, N), from which K are drawn.
        seed: None differs every run.
        powers_db: each user's power; None is 0 dB for all.
        normalize: scale your own channels to unit mean power, which the SNR refers to.
        angles_deg, spread_deg: where the Laplacian model's users are. They stay there for the
            whole run; None draws their angles from ±60°.
        frequency_offsets: in cycles a symbol, one for each user or one for all. `true_csi` is the
            channel as they have turned it by the frame's first item.
        waveform: a `Waveform`, which gives `users` and nothing else.

    Attributes:
        covariance: the Laplacian model's, (K, N, N), to give to an estimator; else None.
    """

    @takes_waveform(["users"])
    def __init__(
        self,
        users: int = 4,
        antennas: int = 32,
        model: Any = "rayleigh",
        seed: int | None = 0,
        powers_db: Any = None,
        normalize: bool = True,
        taps: int = 8,
        angles_deg: Any = None,
        spread_deg: float = 10.0,
        len_tag_key: str = "packet_len",
        true_csi_tag_key: str = "true_csi",
        frequency_offsets: Any = None,
        waveform: Waveform | None = None,
    ) -> None:
        users = waveform.users if waveform else users
        if is_path(model):
            model = read_array(model, "channels", antennas=antennas, users=users)
        channels = ChannelModel(
            users,
            antennas,
            model,
            generator(checks.seed(seed), "channel"),
            powers_db=powers_db,
            normalize=normalize,
            taps=taps,
            angles_deg=angles_deg,
            spread_deg=spread_deg,
        )
        super().__init__("onebit_uplink_channel", channels.users, channels.antennas)
        self._model, self.covariance = channels, channels.covariance
        self._convolve = Convolver(channels.taps, channels.users)
        self._length_key = check_key("len_tag_key", len_tag_key)
        self._true_csi_key = pmt.intern(check_key("true_csi_tag_key", true_csi_tag_key))
        self._offsets = check_offsets(frequency_offsets, channels.users)
        self._frames = 0
        self._channel = self._model.draw(0)  # also serves items before the first frame

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        first = self.nitems_read(0)
        tags = read_tags(self, len(items))
        starts = {tag.offset - first for tag in tags if tag.key == self._length_key}
        if self._offsets is not None:
            items = items * phase_ramp(self._offsets, first + np.arange(len(items)))
        for start, end in itertools.pairwise(sorted({0, *starts, len(items)})):
            if start in starts:
                self._begin_frame(self.nitems_written(0) + start)
            output[start:end] = self._convolve(items[start:end], self._channel)

    def _begin_frame(self, offset: int) -> None:
        if self._frames:
            self._channel = self._model.draw(self._frames)
        self._frames += 1
        turned = 1 if self._offsets is None else phase_ramp(self._offsets, np.array([offset]))
        self.add_item_tag(0, offset, self._true_csi_key, to_pmt(self._channel * turned))
