import math
import threading
from collections import deque
from typing import Any

import numpy as np

from .. import checks
from ..receivers.metrics import bit_errors, channel_error, decibels
from ..waveform import Waveform
from .stream.agreement import TRANSMITTER, Agreement
from .stream.detecting import tagged_channel
from .stream.frame_block import frame_block
from .stream.frames import DropFrame, Frame, Packet
from .stream.framing import any_length, own_fingerprint, takes_waveform
from .stream.tags import check_key


class error_meter(frame_block):
    """Counts the bit errors in detected indices (K), and the error of the channel estimate.

    The truth comes in each frame's own tags, so a dropped frame cannot put the count out of step,
    and no reference branch can block the flowgraph. Two optional float outputs give one item a
    frame: the BER, and the NMSE in dB, over the last `window` frames. `waveform` takes the place
    of `users` and `constellation`.
    """

    @takes_waveform()
    def __init__(
        self,
        antennas: int = 32,
        users: int = 4,
        constellation: Any = "qpsk",
        window: int = 50,
        len_tag_key: str = "packet_len",
        reference_tag_key: str = "true_indices",
        csi_tag_key: str = "csi",
        true_csi_tag_key: str = "true_csi",
        waveform: Waveform | None = None,
    ) -> None:
        waveform = waveform or any_length(
            users=checks.users(users), pilot_length=users, pilots="dft", constellation=constellation
        )
        antennas, users = checks.array_size(antennas, waveform.users)
        inputs, outputs = [(np.uint8, users)], [(np.float32, 1)] * 2
        super().__init__("onebit_error_meter", inputs, outputs, len_tag_key, required_outputs=0)
        self._shape = (-1, antennas, users)
        self._bits_per_symbol = waveform.constellation.bits_per_symbol
        self._agreement: Agreement = Agreement(
            own_fingerprint(waveform), ("users", "bits_per_symbol", "data_length"), [TRANSMITTER]
        )
        self._reference_key = check_key("reference_tag_key", reference_tag_key)
        self._channel_keys = (
            check_key("csi_tag_key", csi_tag_key),
            check_key("true_csi_tag_key", true_csi_tag_key),
        )
        self._recent: deque[np.ndarray] = deque(maxlen=checks.whole_number("window", window, 1))
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        """Start counting again."""
        with self._lock:
            # Bits for each user, channel errors summed, their number, then each user's bit errors.
            self._totals = np.zeros(3 + self._shape[2])
            self._recent.clear()

    def ber(self) -> float:
        """Over all users; NaN before the first frame."""
        return _ber(self._totals)

    def user_ber(self) -> np.ndarray:
        totals = self._totals
        return totals[3:] / (totals[0] or math.nan)

    def bits(self) -> int:
        """How many bits were compared."""
        return int(self._totals[0]) * self._shape[2]

    def nmse_db(self) -> float:
        """NaN unless frames carry both the estimate and the true channel."""
        return _nmse_db(self._totals)

    def process(self, frame: Frame) -> Packet:
        sent = frame.array(self._reference_key)
        if sent is None:
            raise DropFrame(f"it has no {self._reference_key} tag from the transmitter")
        if sent.size != frame.samples.size:
            self._agreement.require_same_users(frame.tags)
            raise ValueError(
                f"tag {self._reference_key}: got {sent.size} indices, expected "
                f"{frame.samples.size} as in the frame; the frame length or the users differ"
            )
        errors = bit_errors(frame.samples, sent.reshape(frame.samples.shape))
        counts = np.array([len(frame.samples) * self._bits_per_symbol, 0.0, 0.0, *errors])
        if {tag.key for tag in frame.tags}.issuperset(self._channel_keys):
            channels = [tagged_channel(frame, key, self._shape) for key in self._channel_keys]
            counts[1:3] = channel_error(*channels), 1
        with self._lock:
            self._totals = self._totals + counts
            self._recent.append(counts)
            if not frame.outputs:
                return Packet([])
            recent = np.sum(self._recent, axis=0)
        return Packet([np.array([_ber(recent)]), np.array([_nmse_db(recent)])])

    def output_offset(self, offset: int, length_in: int, length_out: int) -> None:
        return None


def _ber(counts: np.ndarray) -> float:
    return float(counts[3:].mean() / (counts[0] or math.nan))


def _nmse_db(counts: np.ndarray) -> float:
    return decibels(float(counts[1] / (counts[2] or math.nan)))
