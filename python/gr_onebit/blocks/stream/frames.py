"""What `frame_block.process` takes, returns and raises."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .tags import Tag, to_array


class DropFrame(Exception):
    """Raised by `process` with the reason: the frame is counted and logged, and the rest go on."""


@dataclass
class Frame:
    """One whole frame.

    Attributes:
        samples: (items, vector length). The block may keep or change them.
        start: the offset of its first item in the input stream.
        outputs: how many of the block's output ports are connected.
    """

    samples: np.ndarray
    start: int
    tags: list[Tag] = field(default_factory=list)  # offsets count from the frame's first item
    outputs: int = 1

    def array(self, key: str) -> np.ndarray | None:
        """The flat array in the tag `key` on the first item, or None."""
        for tag in self.tags:
            if tag.offset == 0 and tag.key == key:
                return to_array(key, tag.value)
        return None


@dataclass
class Packet:
    """A frame's output.

    Attributes:
        outputs: an array for each connected port, all of the same length.
        tags: values, arrays among them, for the first item. They replace tags of the same key.
    """

    outputs: Sequence[np.ndarray]
    tags: Mapping[str, Any] = field(default_factory=dict)
