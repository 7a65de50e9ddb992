import bisect
import math
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..air.channels import ChannelModel
from ..air.noise import generator
from ..air.propagation import Propagation
from ..files.arrays import is_path, read_array
from ..keeping_gil import copy_items
from ..waveform import Waveform
from .stream.base import Block
from .stream.framing import takes_waveform
from .stream.tags import check_key, to_length, to_pmt


class uplink_channel(Block):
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
        waveform: a `Waveform`, which gives `users`. The channel's delays are checked against it.
        delay_spread: in samples. Each user gets 8 paths of the model "rayleigh" or "laplacian", at
            random delays up to this, with a power that falls by 10 dB over that span.
        lateness: in samples. One number is the most: each frame draws every user's from 0 to that.
            A list fixes each user's.
        doppler: the largest Doppler shift, in cycles a sample. The channel then fades within each
            frame by Clarke's model, and `true_csi` is that at the frame's first item.

    With `delay_spread` or `lateness`, `true_csi` has the waveform's `taps` taps that best match the
    channel on its carriers; without a waveform, the impulse response from delay 0 on. An item then
    waits for the next 15 or for its frame's end, so a stream that ends otherwise loses 15 items.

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
        delay_spread: float = 0.0,
        lateness: Any = None,
        doppler: float = 0.0,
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
        ports = [(np.complex64, channels.users)], [(np.complex64, channels.antennas)]
        super().__init__("onebit_uplink_channel", *ports)
        self.covariance = channels.covariance
        self._air = Propagation(
            channels,
            generator(seed, "paths"),
            waveform.layout if waveform else None,
            frequency_offsets=frequency_offsets,
            delay_spread=delay_spread,
            lateness=lateness,
            doppler=doppler,
        )
        self._length_key = pmt.intern(check_key("len_tag_key", len_tag_key))
        self._true_csi_key = pmt.intern(check_key("true_csi_tag_key", true_csi_tag_key))
        self._frames = self._frame_end = 0
        self._items_needed = 1
        self._air.begin_frame(0, 0)  # its channel also serves items before the first frame

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._items_needed] * ninputs

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        """The lookahead stays in the input buffer, and stops where a frame starts or ends."""
        first, output, lookahead = self.nitems_read(0), outputs[0], self._air.lookahead
        items = items[: len(output) + lookahead]
        tags = self.get_tags_in_window(0, 0, len(items), self._length_key)
        # A tag that holds no length gives 0: its frame lasts until the next.
        lengths = {tag.offset - first: to_length(tag.value) for tag in tags}
        starts, done = [*sorted(lengths), math.inf], 0
        while done < min(len(items), len(output)):
            frame_end = done + lengths[done] if done in lengths else self._frame_end - first
            next_start = starts[bisect.bisect_right(starts, done)]
            edge = min(next_start, frame_end if frame_end > done else math.inf)
            visible = int(min(edge, len(items)))
            end = min(visible if visible == edge else visible - lookahead, len(output))
            if end <= done:
                break
            if done in lengths:
                self._begin_frame(first + done, lengths[done])
            copy_items(self._air(items[done:visible], first + done, end - done), output[done:end])
            done = end
        self._items_needed = 1 if done else min(len(items), lookahead) + 1
        self.consume(0, done)
        return done

    def _begin_frame(self, offset: int, length: int) -> None:
        channel = self._air.begin_frame(self._frames, offset)
        self._frames, self._frame_end = self._frames + 1, offset + length
        self.add_item_tag(0, offset, self._true_csi_key, to_pmt(channel))
