import bisect
import copy
import math
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..air.channels import RAY_MODELS, ChannelModel
from ..air.clocks import Clocks
from ..air.interferers import Interferers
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
            of equal power that convolve the stream; "rician", a line of sight and Rayleigh fading;
            "sparse", a few rays; or your own channels, as an array or a file: matrices
            (count, N, K) or (count, L, N, K), used in turn, or single-user rows (count, N), from
            which K are drawn. Or a function f(rng, antennas, users) that draws one channel, (N, K)
            or (L, N, K), from the NumPy generator `rng` alone. Its result is not scaled.
            "rician" and "sparse" have `taps` taps if `waveform` is OFDM, and are flat otherwise.
        seed: None differs every run.
        powers_db: each user's power; None is 0 dB for all.
        normalize: scale your own channels to unit mean power, which the SNR refers to.
        angles_deg, spread_deg: where the Laplacian model's users are. They stay there for the
            whole run; None draws their angles from ±60°. `angles_deg` also fixes the Rician
            model's lines of sight, which None draws for each frame.
        frequency_offsets: in cycles a symbol, one for each user or one for all. `true_csi` is the
            channel as they have turned it by the frame's first item.
        waveform: a `Waveform`, which gives `users`. The channel's delays are checked against it.
        delay_spread: in samples. Each user gets 8 paths of the model "rayleigh" or "laplacian", at
            random delays up to this, with a power that falls by 10 dB over that span.
        lateness: in samples. One number is the most: each frame draws every user's from 0 to that.
            A list fixes each user's.
        doppler: the largest Doppler shift, in cycles a sample. The channel then fades within each
            frame by Clarke's model, and `true_csi` is that at the frame's first item.
        interferers: pairs such as ("tone", 15), of a kind and its power in dB over a user of 0 dB.
            The kinds are "noise", "tone", "pulses" and "chirp". Each keeps its paths all the run.
        clock_ppm: by how much the users' sample clocks are fast. One number is the most, either
            way, and every user's is drawn once. A list fixes each user's. Tags do not move.
        linewidth: of each user's oscillator, in cycles a sample: its phase is a random walk.
        rician_k_db: for "rician", the power of the line of sight over that of the rest, in dB. None
            is 10. The line of sight is a plane wave at a half-wavelength linear array, on the first
            tap. With `doppler` it turns at one of the shifts, and does not fade.
        rays: for "sparse", how many plane waves each user has. None is 3. Each frame draws their
            angles from ±60°, their taps, and their Gaussian gains.

    Unaligned users share no frame, so with such a waveform the channel and the lateness are drawn
    once, and `doppler` alone changes the channel; there is no `true_csi`. Lateness beyond 8192 is
    drawn once too. With either, or with `clock_ppm`, the stream's last few items do not come out.

    With `delay_spread` or `lateness`, `true_csi` has the waveform's `taps` taps that best match the
    channel on its carriers; without a waveform, the impulse response from delay 0 on. An item then
    waits for the next 15 or for its frame's end, so a stream that ends otherwise loses 15 items.

    Attributes:
        covariance: the Laplacian model's, (K, N, N), to give to an estimator; else None.
    """

    @takes_waveform(["users"], unaligned=True)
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
        interferers: Any = None,
        clock_ppm: Any = None,
        linewidth: float = 0.0,
        rician_k_db: float | None = None,
        rays: int | None = None,
    ) -> None:
        users = waveform.users if waveform else users
        if is_path(model):
            model = read_array(model, "channels", antennas=antennas, users=users)
        layout = waveform.layout if waveform else None
        if isinstance(model, str) and model in RAY_MODELS and not (layout and layout.taps > 1):
            taps = 1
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
            rician_k_db=rician_k_db,
            rays=rays,
        )
        ports = [(np.complex64, channels.users)], [(np.complex64, channels.antennas)]
        super().__init__("onebit_uplink_channel", *ports)
        self.covariance = channels.covariance
        self._aligned = layout is None or layout.aligned
        self._clocks = Clocks(
            channels.users, generator(seed, "clocks"), layout, lateness, clock_ppm
        )
        self._air = Propagation(
            channels,
            generator(seed, "paths"),
            layout,
            frequency_offsets=frequency_offsets,
            delay_spread=delay_spread,
            lateness=self._clocks.lateness,
            doppler=doppler,
            linewidth=linewidth,
        )
        self._antennas, self._interferers_rng = channels.antennas, generator(seed, "interferers")
        self.set_interferers(interferers)
        # What has passed the clocks but not yet the channel, and its frames' lengths by offset.
        self._waiting = np.zeros((0, channels.users), np.complex64)
        self._lengths: dict[int, int] = {}
        self._length_key = pmt.intern(check_key("len_tag_key", len_tag_key))
        self._true_csi_key = pmt.intern(check_key("true_csi_tag_key", true_csi_tag_key))
        self._frames = self._frame_end = self._time = 0
        self._items_needed = 1
        self._air.begin_frame(0, 0)  # its channel also serves items before the first frame

    def set_interferers(self, interferers: Any) -> None:
        """They keep their paths and frequencies, as long as their number stays the same."""
        rng = copy.deepcopy(self._interferers_rng)
        self._interferers = Interferers(interferers, self._antennas, self._air.span, rng)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._items_needed] * ninputs

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        output, lookahead = outputs[0], self._air.lookahead
        wanted = len(output) + lookahead
        if not self._clocks.in_use:  # the lookahead stays in the input buffer
            items = items[:wanted]
            done = self._propagate(items, self._frames_in(len(items)), output)
            self._items_needed = 1 if done else min(len(items), lookahead) + 1
            self.consume(0, done)
            return done
        # A fast clock reads ever further ahead, for which the input buffer has no room.
        if len(items) and len(self._waiting) < wanted:
            self._lengths |= self._frames_in(len(items))
            self._waiting = np.concatenate([self._waiting, self._clocks(items)])
            self.consume(0, len(items))
        done = self._propagate(self._waiting[:wanted], self._lengths, output)
        self._waiting, self._items_needed = self._waiting[done:], 0 if done else 1
        self._lengths = {at: length for at, length in self._lengths.items() if at >= self._time}
        return done

    def _frames_in(self, items: int) -> dict[int, int]:
        """Lengths by offset. A tag that holds no length gives 0: its frame lasts until the next."""
        tags = self.get_tags_in_window(0, 0, items, self._length_key)
        return {tag.offset: to_length(tag.value) for tag in tags}

    def _propagate(self, items: np.ndarray, frames: dict[int, int], output: np.ndarray) -> int:
        """How many items it wrote. The lookahead stops where a frame of aligned users ends."""
        first, lookahead = self._time, self._air.lookahead
        lengths = {offset - first: length for offset, length in frames.items() if self._aligned}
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
            samples = self._air(items[done:visible], first + done, end - done)
            copy_items(self._interferers(samples), output[done:end])
            done = end
        self._time += done
        return done

    def _begin_frame(self, offset: int, length: int) -> None:
        channel = self._air.begin_frame(self._frames, offset)
        self._frames, self._frame_end = self._frames + 1, offset + length
        self.add_item_tag(0, offset, self._true_csi_key, to_pmt(channel))
