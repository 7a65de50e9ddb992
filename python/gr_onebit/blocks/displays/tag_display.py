from typing import Any

import numpy as np
import pmt
from PyQt5 import QtCore, QtWidgets

from ... import checks
from ..stream.base import Block
from ..stream.tags import Tag, check_key, read_tags, to_array
from .widgets import LiveLabel, table

_MOST_TAGS, _MOST_VALUES, _MOST_LETTERS = 20, 4, 28
_MEANINGS = {
    "packet_len": "items in this frame",
    "csi": "the estimated channel",
    "snr_db": "the SNR that the detector assumed",
    "user_snr_db": "each user's SNR",
    "active": "who is on the air",
    "frequency_offsets": "each user's, in cycles a sample",
    "true_csi": "the true channel, from the emulation",
    "true_indices": "the data that were sent",
    "waveform": "an earlier block's settings",
}


class tag_display(Block):
    """Any stream in. Shows the tags on the first item of its latest frame, as a table.

    Args:
        itemsize: of the stream, in bytes.
    """

    def __init__(self, itemsize: int, len_tag_key: str = "packet_len") -> None:
        itemsize = checks.whole_number("itemsize", itemsize, 1)
        self._length_key = check_key("len_tag_key", len_tag_key)
        super().__init__("onebit_tag_display", [(np.uint8, itemsize)], [])
        self._tags: list[Tag] = []
        self._label = LiveLabel(self._text, QtCore.Qt.RichText)

    def widget(self) -> QtWidgets.QWidget:
        return self._label

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        tags = read_tags(self.gateway, len(items))
        if starts := [tag.offset for tag in tags if tag.key == self._length_key]:
            self._tags = [tag for tag in tags if tag.offset == starts[-1]]
        self.consume(0, len(items))
        return 0

    def _text(self) -> str:
        if not (tags := self._tags):
            return "Waiting for frames"
        places = {key: place for place, key in enumerate([self._length_key, *_MEANINGS])}
        tags = sorted(tags, key=lambda tag: (places.get(tag.key, len(places)), tag.key))
        rows = [(tag.key, _briefly(tag), _MEANINGS.get(tag.key, "")) for tag in tags[:_MOST_TAGS]]
        return table(rows, ("Tag on the frame", "Value", "Meaning"))


def _briefly(tag: Tag) -> str:
    if pmt.is_uniform_vector(tag.value):
        values = to_array(tag.key, tag.value)
        shown = values[: 1 if values.dtype.kind == "c" else _MOST_VALUES].tolist()
        more = f" … ({len(values):,} values)" if len(values) > len(shown) else ""
        return ", ".join(map(_number, shown)) + more
    text = _number(pmt.to_double(tag.value)) if pmt.is_real(tag.value) else str(tag.value)
    return text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]} …"


def _number(value: Any) -> str:
    return f"{value:+.2f}" if isinstance(value, complex) else f"{value:.3g}"
