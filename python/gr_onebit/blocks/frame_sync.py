import time
from typing import Any

import numpy as np

from .. import checks
from ..monitor import Monitor
from ..stream.chain import Chain
from ..sync.search import FALSE_ALARM_RATE
from ..waveform import Waveform, loose
from ..waveform.fingerprint import fingerprint
from .stream.agreement import PILOT_SETTINGS, SYNC, TRANSMITTER, Agreement, own_tag
from .stream.frame_block import frame_block
from .stream.frames import Frame
from .stream.framing import takes_waveform
from .stream.tagged_chain import TaggedChain

_NAP_SECONDS, _NAPS = 0.001, 100


class frame_sync(frame_block):
    """Finds frames in an untagged stream (N) by their pilots, and passes on the whole ones, tagged.

    `waveform` is any `Waveform`. Without it, giving `subcarriers` chooses OFDM: `pilot_length` is
    then not used, and `frame_length` counts the pilot symbol and all prefixes. `false_alarm_rate`
    is for each item.
    """

    @takes_waveform()
    def __init__(
        self,
        antennas: int = 32,
        users: int = 4,
        pilot_length: int = 20,
        frame_length: int = 500,
        pilots: Any = None,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        subcarriers: int | None = None,
        cp_length: int = 16,
        taps: int = 8,
        occupied_carriers: Any = None,
        len_tag_key: str = "packet_len",
        waveform: Waveform | None = None,
    ) -> None:
        sought = waveform or loose.build(
            users=users,
            pilot_length=pilot_length,
            frame_length=checks.whole_number("frame_length", frame_length, 1),
            pilots=pilots,
            subcarriers=subcarriers,
            cp_length=cp_length,
            taps=taps,
            occupied_carriers=occupied_carriers,
        )
        antennas, _ = checks.array_size(antennas, sought.users)
        ports = [(np.complex64, antennas)]
        super().__init__("onebit_frame_sync", ports, ports, len_tag_key)
        own = fingerprint(sought)
        self._agreement = Agreement(own, PILOT_SETTINGS, [TRANSMITTER], needs_all_users=False)
        # A radio brings no transmitter's tag, so a receiver has only this to be checked against.
        self._tags = [own_tag(own, SYNC, PILOT_SETTINGS)] if waveform else []
        self._monitor = Monitor(sought, antennas, self._log.warn)
        self._chain = Chain(
            sought.layout, antennas, false_alarm_rate, monitor=self._monitor, keeps_samples=True
        )
        self._gatherer = self._tagged = TaggedChain(self._chain, len_tag_key, self._drop)
        self._idle_naps = 0

    def _own_copy(self, items: np.ndarray) -> tuple[np.ndarray, bool]:
        return items, False  # the chain copies them, and drops the frames with NaN

    def _why_frameless(self) -> str:
        return self._monitor.why_no_frames().text or "the pilots do not appear"

    def process(self, frame: Frame) -> np.ndarray:
        frame.tags += self._tags
        return frame.samples

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] if self._chain.waiting else super().forecast(noutput_items, ninputs)

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        if len(items):
            self._idle_naps = 0
        elif self._chain.waiting and not self._pending():
            # A Python block cannot ask whether its input has ended, so silence has to say it.
            time.sleep(_NAP_SECONDS)
            self._idle_naps += 1
            if self._idle_naps > _NAPS:
                self._queue(self._tagged.release(), len(outputs))
        return super().step(items, outputs)
