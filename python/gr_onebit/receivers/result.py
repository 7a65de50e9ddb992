"""What became of one frame: the one type that passes along the chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..sync.health import Fault
from .detection import Detection


@dataclass(slots=True)
class Result:
    """The framer makes it, and the frame receiver fills it in.

    Attributes:
        start: the number of the frame's first item in the stream.
        samples: (items, N) as complex64, or signs in the packed form; None if there are none.
        dropped: why the frame's data are missing or cannot be trusted; or "".
        user: whose frame it is, or None if all users send in it together.
        detection: the symbols, if they were asked for.
        packets: each user's header and payload, or None for one whose check failed; if packets
            were asked for. The next three come with them.
        active, user_snr_db, frequency_offsets: (K,), as a `Detection` has them.
        interference_db: as a `Detection` has it.
        faults: those of the antennas; None if this frame was not examined for them.
        overlapped: why it was to be dropped, if it is tried though other pilots begin inside it.
        out_of_step: whether it overlaps another, or a packet passed only with the start moved.
        left_out: the antennas that were not used.
        user_spread: by how many symbols the users of a single carrier are apart, if by too many.
        stretch: the item at which the stream began, or last went on after a break.
        offset: the carrier offset at which the search found `user`, in cycles a sample.
        doubtful: whether the pilots were too weak to count unless a packet passes.
    """

    start: int
    samples: np.ndarray | None
    dropped: str = ""
    user: int | None = None
    detection: Detection | None = None
    packets: list[bytes | None] | None = None
    active: Any = None
    user_snr_db: Any = None
    frequency_offsets: Any = None
    faults: list[Fault] | None = None
    left_out: Sequence[int] = ()
    overlapped: str = ""
    out_of_step: bool = False
    user_spread: float | None = None
    stretch: int = 0
    offset: float = 0.0
    doubtful: bool = False
    interference_db: np.ndarray | None = None

    def is_interfered(self) -> bool:
        return self.interference_db is not None and len(self.interference_db) > 0

    def failed_users(self) -> list[int]:
        """Those without a packet who may have sent one. One far out of step is an interferer."""
        if self.packets is None or None not in self.packets:
            return []
        anyone = self.is_interfered() or not any(self.packets)
        missing = (user for user, packet in enumerate(self.packets) if packet is None)
        return [user for user in missing if anyone or self.active[user]]
